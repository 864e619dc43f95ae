"""Nutrients from rivers and the air."""

import numpy as np

from grids.clock import DAY, DAYS_PER_YEAR, Moment
from grids.core.arrays import Floats
from grids.core.compiled import kernel
from grids.core.errors import InputError
from grids.core.lanes import WIDTH, add_to, aligned_zeros, load
from grids.core.parameters import Section
from grids.geometry import Grid
from grids.mesh import Mesh, Space
from ltl.model import PlanktonModel
from ltl.settings import PlanktonSettings, River
from ltl.water import Water

SOURCES = ("rivers", "atmosphere")
RIVERS, ATMOSPHERE = range(2)
FARTHEST_MOUTH = 30e3  # m beyond the size of a cell


class Loads:
    """Adds each step's load to the surface cells."""

    def __init__(self, mesh: Mesh, model: PlanktonModel, settings: PlanktonSettings, step_seconds: float) -> None:
        self._space, self._step_seconds = mesh.space, step_seconds
        self._rivers = [
            (river, mesh.local_index[_mouth(mesh.grid, name, river)], _tracers(model, river))
            for name, river in settings.rivers.items()
        ]
        self._month = (0, 0)
        self._per_step = aligned_zeros(mesh.owned, len(SOURCES), model.width)
        falling = _tracers(model, settings.atmosphere) * step_seconds / (DAYS_PER_YEAR * DAY)
        self._per_step[:, ATMOSPHERE] = mesh.columns["area"][: mesh.owned, None] * falling
        self.delivered = aligned_zeros(*self._per_step.shape)  # concentration times m3

    def deliver(self, now: Moment, tracers: Floats) -> None:
        """Add one step's load."""
        if self._month != (now.date.year, now.date.month):
            self._month = year, month = now.date.year, now.date.month
            self._per_step[:, RIVERS] = 0.0
            for river, column, concentrations in self._rivers:
                if 0 <= column < self._space.owned:
                    flow = river.flow_by_year.get(str(year), river.flow) * river.season[month - 1]
                    self._per_step[column, RIVERS] += concentrations * flow / np.mean(river.season) * self._step_seconds
        _pour(self._space, self._per_step, tracers, self.delivered)


def _tracers(model: PlanktonModel, nutrients: Section) -> Floats:
    water = Water(**{name: value for name, value in nutrients if name in Water.model_fields})
    return model.tracers(water.at(np.zeros(1)))[0]


def _mouth(grid: Grid, name: str, river: River) -> int:
    coastal = ((grid.neighbours < 0) & ~grid.open_sea).any(axis=1)
    distance = np.where(coastal | ~coastal.any(), grid.distance_to(river.lon, river.lat), np.inf)
    nearest = int(np.argmin(distance))
    if distance[nearest] > FARTHEST_MOUTH + np.sqrt(grid.area[nearest]) and river.flow > 0:
        raise InputError(
            f"plankton.rivers.{name}: its mouth at {river.lon} E, {river.lat} N is {distance[nearest] / 1000:.0f} km "
            "from the model's coast. Check `lon` and `lat`, or set its `flow` to 0."
        )
    return nearest


@kernel
def _pour(space: Space, per_step: Floats, tracers: Floats, delivered: Floats) -> None:
    for column in range(space.owned):
        surface = space.columns[column].surface
        dilution = 1 / space.cells[surface].volume
        for source in range(per_step.shape[1]):
            for group in range(0, tracers.shape[1], WIDTH):
                amount = load(per_step, (column, source, group))
                add_to(tracers, (surface, group), amount * dilution)
                add_to(delivered, (column, source, group), amount)
