"""Light and reactions on one rank, a few columns at a time, so that their cells stay in the cache throughout."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Ints, Records
from grids.core.compiled import compile_for, kernel
from grids.core.lanes import WIDTH, aligned_zeros, load, padded, spread, store, total
from grids.core.named_lanes import row_names
from grids.core.tape import each_step
from grids.ocean.forcing import Ocean
from grids.parallel.mesh import Mesh, Space
from ltl import reaction
from ltl.light import Light
from ltl.model import SINKING_GROUPS, PlanktonModel
from ltl.processes import kit_of, react_of
from ltl.reaction import EXTRAS, REPORTED, SINKING, Cells, unsoundness
from ltl.settings import LightSettings

CELLS_AT_A_TIME = 2400
# What is summed for the output: these places in a cell's row of the diagnosis, with the temperature among them.
_TEMPERATURE = -1
_SUMMED = (
    *(reaction.NET_PRIMARY_PRODUCTION, reaction.CHLOROPHYLL, _TEMPERATURE),
    *(reaction.UPTAKE, reaction.UPTAKE + 1, reaction.PREY_PRODUCTION, reaction.PREY_PRODUCTION + 1),
)
SUMMED_TEMPERATURE = _SUMMED.index(_TEMPERATURE)


class Kept(NamedTuple):
    """What outlasts the diagnosis of a few cells."""

    sums: Floats  # (cell, quantity), over steps
    column_sums: Floats  # the diagnosis's first numbers times m3, over steps
    sinking: Floats  # (cell, group), m/d in the last step
    optional: Ints  # the places of the quantities that follow the usual ones


class LocalStep:
    """`tracers` must have eight rows to spare. `clarity` is the water's own attenuation in each column, in 1/m."""

    def __init__(
        self,
        mesh: Mesh,
        model: PlanktonModel,
        tracers: Floats,
        light: LightSettings,
        clarity: Floats,
        days: float,
        order: int = 1,
    ) -> None:
        self._mesh, self._model = mesh, model
        names = [*EXTRAS, *(one.name for one in model.diagnostics)]
        optional = [REPORTED + names.index(one.name) for one in model.reported]
        self._alone = np.zeros(1, np.int64)
        self.is_sound = True
        self.stalled_cells = 0  # that have run out of sub-steps
        self.kept = Kept(
            np.zeros((mesh.owned_cells, len(_SUMMED) + len(optional))),
            aligned_zeros(mesh.owned, WIDTH),
            np.zeros((mesh.owned_cells, SINKING_GROUPS)),
            np.array(optional, np.int64),
        )
        even_cuts = np.linspace(0, mesh.owned_cells, -(-mesh.owned_cells // CELLS_AT_A_TIME) + 1)
        cuts = np.unique(np.searchsorted(mesh.first_cell, even_cuts))
        most = padded(int(np.diff(mesh.first_cell[cuts]).max(initial=0)))
        self._light = Light(model, light, clarity, most, mesh.owned_cells * (order - 1))
        self.state = {"darkening": self._light.darkening} if order == 2 else {}  # per owned cell, for the next step
        environment, diagnosis = aligned_zeros(3, most), aligned_zeros(most, padded(REPORTED + len(names)))
        halves = aligned_zeros(2 * (order - 1), most)
        lengths = np.repeat([days, 0.0], [most, WIDTH])
        places = np.array([mesh.centre_depth, mesh.cells["thickness"], mesh.columns["depth"][mesh.column_of_cell]])
        self._stretches, reported, kit = [], row_names(names), kit_of(model)
        for first, end in pairwise(cuts.tolist()):
            cell, count = int(mesh.first_cell[first]), int(mesh.first_cell[end] - mesh.first_cell[first])
            temperature, now, daytime = environment
            its = aligned_zeros(len(places), padded(count))
            its[:] = np.pad(places[:, cell : cell + count], ((0, 0), (0, padded(count) - count)), "edge")
            arrays = tracers[cell:], temperature, now, daytime, lengths[most - count :], diagnosis
            cells = Cells(*arrays, count, its, reported, self._alone, kit, halves)
            self._stretches.append(((first, end), cell, cells))
        self._react = react_of(model) if model.react else None
        for _, _, cells in self._stretches[:1]:
            compile_for(self._react, cells, model.parameters)

    def share_alone(self, steps: int) -> float:
        """Of this rank's cells in the steps that it has taken, the share that had to be stepped one at a time."""
        return int(self._alone[0]) / max(1, steps * self._mesh.owned_cells)

    def light(self, ocean: Ocean) -> Floats:
        """W m-2 of PAR in each owned cell, as the water is now."""
        light = np.zeros(self._mesh.owned_cells)
        for columns, first_cell, cells in self._stretches:
            self._light.shine(self._mesh.space, columns, ocean, cells)
            light[first_cell : first_cell + cells.active] = cells.light[: cells.active]
        return light

    def __call__(self, ocean: Ocean) -> None:
        space, model = self._mesh.space, self._model
        for columns, first_cell, cells in self._stretches:
            each_step(_take_temperature, ocean.cells, first_cell, cells.temperature, cells.active)
            self._light.shine(space, columns, ocean, cells)
            each_step(self._react, cells, model.parameters, on_result=self._count_stalled)
            self._light.note_darkening(first_cell, cells)
            each_step(_keep, space, columns, cells, self.kept, on_result=self._note_unsound)

    def _count_stalled(self, cells: int) -> None:
        self.stalled_cells += cells

    def _note_unsound(self, _: int) -> None:
        self.is_sound = False


@kernel
def _take_temperature(physics: Records, first: int, temperature: Floats, count: int) -> None:
    for cell in range(count):
        temperature[cell] = physics[first + cell].temperature


@kernel
def _keep(space: Space, columns: tuple[int, int], cells: Cells, kept: Kept) -> bool:
    """Returns whether any tracer is negative or not finite, which transport may not see for some steps."""
    diagnosis, first, unsound = cells.diagnosis, space.columns[columns[0]].surface, spread(0.0)
    for index in range(columns[0], columns[1]):
        in_column = load(kept.column_sums, (index, 0))
        for cell in range(space.columns[index].surface, space.columns[index].end):
            row = cell - first
            in_column += load(diagnosis, (row, 0)) * space.cells[cell].volume
            for part, place in enumerate(_SUMMED):
                kept.sums[cell, part] += cells.temperature[row] if place == _TEMPERATURE else diagnosis[row, place]
            for part in range(len(kept.optional)):
                kept.sums[cell, len(_SUMMED) + part] += diagnosis[row, kept.optional[part]]
            for group in range(SINKING_GROUPS):
                kept.sinking[cell, group] = diagnosis[row, SINKING + group]
            here = spread(0.0)
            for group in range(0, cells.tracers.shape[1], WIDTH):
                here += unsoundness(load(cells.tracers, (row, group)))
            unsound += here
        store(kept.column_sums, (index, 0), in_column)
    return total(unsound) != 0
