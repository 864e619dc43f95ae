"""One step of transport: advection in as many sub-steps as the flow demands, then sinking and mixing."""

from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Record
from grids.core.batches import prefetch
from grids.core.compiled import inlined, kernel
from grids.core.lanes import Lanes, add_to, aligned_zeros, groups_of, load, spread, store, total
from grids.core.tape import each_step
from grids.ocean.forcing import Ocean
from grids.parallel.mesh import Mesh, Space
from grids.space.clock import DAY
from ltl.reaction import unsoundness
from ltl.transport.advection import Flow, cross_floor, cross_wall, each_group
from ltl.transport.boundaries import Boundaries, cross_boundary
from ltl.transport.sweep import Sweep, sweep_of
from ltl.transport.vertical import Sinking, mix_into, pass_on, sink


class _Ending(NamedTuple):
    """What only a step's last sub-step does."""

    seconds: float  # of sinking and mixing; 0 in the others
    sinking: Sinking
    rebound: Floats  # scratch, per layer
    sums: Floats
    steps: float  # that the result stands for in those


class Transport:
    """Moves an array of tracers, (cell, tracer), whose rows are a multiple of eight long."""

    def __init__(self, mesh: Mesh, tracers: Floats, boundaries: Boundaries, sinking: Sinking) -> None:
        self._mesh, self._tracers, self._boundaries, self._sinking = mesh, tracers, boundaries, sinking
        self._sweep, rows = sweep_of(mesh, boundaries.faces["column"])
        self._gain, self._halo = aligned_zeros(rows, tracers.shape[1]), mesh.cell_halo.route(tracers)
        self._groups = groups_of(tracers.shape[1])
        self.sums = aligned_zeros(mesh.owned_cells, tracers.shape[1])  # of the tracers after each step
        self._rebound = np.zeros(mesh.grid.max_layers)
        self.is_sound = True

    def step(self, ocean: Ocean, step_seconds: float, steps: int = 1) -> None:
        """Advance the owned cells by so many steps at once. The halo is stale afterwards."""
        space, seconds = self._mesh.space, steps * step_seconds
        substeps = ocean.substeps_in(seconds)
        flow = Flow(self._tracers, self._gain, space.cells, ocean.cells, seconds / substeps, self._groups)
        for still_to_do in range(substeps - 1, -1, -1):
            self._halo.finish()
            ending = _Ending(0.0 if still_to_do else seconds, self._sinking, self._rebound, self.sums, float(steps))
            each_step(_transport, flow, space, self._sweep, self._boundaries, ending, on_result=self._note_unsound)

    def count(self, steps: int) -> None:
        """Let the tracers as they are stand for so many steps in the sums."""
        self.sums += steps * self._tracers[: len(self.sums)]

    def _note_unsound(self, _: int) -> None:
        self.is_sound = False


@kernel
def _transport(flow: Flow, space: Space, sweep: Sweep, boundaries: Boundaries, ending: _Ending) -> bool:
    """Returns whether any tracer is negative or not finite."""
    crossed, unsound = 0, spread(0.0)
    for turn in sweep.turns:
        for wall in range(crossed, turn.walls):
            cross_wall(flow, sweep.walls[wall])
        column, crossed = space.columns[turn.column], turn.walls
        for face in range(turn.first_face, turn.end_face):
            cross_boundary(flow, boundaries, face, turn.gain + boundaries.faces[face].cell - column.surface)
        if turn.column < space.owned:
            _go_down(flow, turn, column, ending)
            unsound += _come_up(flow, turn, column, ending)
        else:
            flow.gain[turn.gain : turn.gain + column.end - column.surface] = 0.0
    return total(unsound) != 0


@inlined
def _go_down(flow: Flow, turn: Record, column: Record, ending: _Ending) -> None:
    """Turns each cell's gain into its whole amount."""
    reach, (seconds, sinking, rebound, _, _) = flow.cells[column.surface].volume, ending
    for layer in range(column.end - column.surface):
        cell, row = column.surface + layer, turn.gain + layer
        is_bottom = cell + 1 == column.end
        if not is_bottom:
            cross_floor(flow, column, cell, row)
        for group in each_group(flow):
            add_to(flow.gain, (row, group), load(flow.tracers, (cell, group)) * flow.cells[cell].volume)
            prefetch(ending.sums, (cell, group))  # the processor does not foresee the way up
        if seconds > 0:
            onto = (sinking.seabed, turn.column) if is_bottom else (flow.gain, row + 1)
            sink(flow, sinking, cell, row, onto, seconds / DAY)
            if layer:
                reach, rebound[layer] = mix_into(flow, cell, row, reach, seconds)


@inlined
def _come_up(flow: Flow, turn: Record, column: Record, ending: _Ending) -> Lanes:
    """Returns zeros if the column is sound. The tracers are at hand here, so checking and summing them is free."""
    unsound = spread(0.0)
    for layer in range(column.end - column.surface - 1, -1, -1):
        cell, row, here = column.surface + layer, turn.gain + layer, spread(0.0)
        if ending.seconds > 0 and layer:
            pass_on(flow, row, row - 1, ending.rebound[layer])
        for group in each_group(flow):
            # Multiplying by a rounded 1 / volume would gain or lose the same sliver at every step.
            values = load(flow.gain, (row, group)) / flow.cells[cell].volume
            store(flow.tracers, (cell, group), values)
            store(flow.gain, (row, group), 0.0)
            if ending.seconds > 0:
                add_to(ending.sums, (cell, group), ending.steps * values)
                here += unsoundness(values)
        unsound += here
    return unsound
