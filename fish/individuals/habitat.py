"""Where in each column the fish of each feeding class are, and what they meet there.

Boiling the column down to 2-D fields once means that no super-individual has to loop over layers.
"""

from typing import NamedTuple

import numpy as np

from fish.individuals.state import Place
from fish.population import Layout, Prey
from grids.core.arrays import Floats, Record, Records
from grids.core.compiled import inlined, kernel
from grids.core.lanes import pack, spread, store
from grids.mesh import Mesh, Space
from grids.ocean.forcing import Ocean
from grids.sun import day_length


class Surroundings(NamedTuple):
    """What a feeding class meets in a column, weighted by its vertical distribution."""

    microzooplankton: float  # mg C m-3
    mesozooplankton: float
    temperature: float  # degC
    surface_temperature: float
    west: float  # m/s eastward across the column's west side
    east: float
    south: float  # m/s northward across its south side
    north: float


class Habitat:
    """Keeps `layout` up to date, and fills in the owned columns' surroundings."""

    def __init__(self, mesh: Mesh, ocean: Ocean, classes: Records, prey: Prey) -> None:
        self.mesh, self.ocean, self.classes, self.prey = mesh, ocean, classes, prey
        area = ocean.faces.area
        self._per_area = np.divide(1, area, out=np.zeros_like(area), where=area > 0)
        per_class = (mesh.owned, len(classes))
        self.layout = Layout(
            np.zeros((len(classes), mesh.owned_cells)), np.zeros((*per_class, 2), np.int64), np.zeros(per_class)
        )

    def update(self, surroundings: Floats) -> None:
        """Follow the prey, the ocean and the sun."""
        space, ocean = self.mesh.space, self.ocean
        _distribute(space, ocean.sky, self.classes, self.prey, self.layout)
        _weigh(space, ocean.cells, self._per_area, self.prey, self.layout, surroundings)
        _describe(space, ocean.sky, surroundings)


@inlined
def band(depth: float, is_day: bool, habits: Record) -> tuple[float, float]:
    """The depths (m) that a class keeps between."""
    if not (is_day and habits.swims):
        return 0.0, min(depth, habits.night_depth)
    floor = min(depth, habits.day_depth)
    return max(0.0, min(habits.night_depth, floor - habits.thinnest_band)), floor


@inlined
def attraction(micro: float, meso: float, habits: Record) -> float:
    """How much a depth with this prey (mg C m-3) is liked (Politikos 2015, Coupling)."""
    if not habits.swims:
        return 1.0
    food = habits.microzooplankton_preference * micro + habits.mesozooplankton_preference * meso
    return food * food / (food * food + habits.distribution_steepness) + 1e-200  # uniform if there is no food


@kernel
def _distribute(space: Space, sky: Records, classes: Records, prey: Prey, layout: Layout) -> None:
    for index in range(space.owned):
        column = space.columns[index]
        for number in range(len(classes)):
            top, floor = band(column.depth, sky[index].height > 0, classes[number])
            first, end, liked = column.surface, column.surface, 0.0
            while end < column.end and space.cells[end].top < floor:
                cell = space.cells[end]
                inside = min(floor, cell.top + cell.thickness) - max(top, cell.top)
                if inside > 0:
                    micro, meso = prey.tracers[end, prey.places[0]], prey.tracers[end, prey.places[1]]
                    layout.shares[number, end] = inside * attraction(micro, meso, classes[number])
                    liked += layout.shares[number, end]
                else:
                    first = end + 1
                end += 1
            per_liked = 1 / liked
            for cell_index in range(first, end):
                layout.shares[number, cell_index] *= per_liked
            layout.bands[index, number, 0], layout.bands[index, number, 1] = first, end


@kernel
def _describe(space: Space, sky: Records, surroundings: Floats) -> None:
    for index in range(space.owned):
        column = space.columns[index]
        place = Place(sky[index].dawns, day_length(sky[index]), column.area, column.dx, column.dy)
        store(surroundings, (index, surroundings.shape[1] - 1, 0), pack(place))


@kernel
def _weigh(space: Space, physics: Records, per_area: Floats, prey: Prey, layout: Layout, surroundings: Floats) -> None:
    for index in range(space.owned):
        surface_temperature = physics[space.columns[index].surface].temperature
        for number in range(len(layout.shares)):
            mean, diffusivity = spread(0.0), 0.0
            for cell in range(layout.bands[index, number, 0], layout.bands[index, number, 1]):
                water = physics[cell]
                here = Surroundings(
                    prey.tracers[cell, prey.places[0]],
                    prey.tracers[cell, prey.places[1]],
                    water.temperature,
                    surface_temperature,
                    water.flux[0] * per_area[cell, 0],
                    water.flux[1] * per_area[cell, 1],
                    water.flux[2] * per_area[cell, 2],
                    water.flux[3] * per_area[cell, 3],
                )
                mean += layout.shares[number, cell] * pack(here)
                diffusivity += layout.shares[number, cell] * water.horizontal_diffusivity
            store(surroundings, (index, number, 0), mean)
            layout.diffusivity[index, number] = diffusivity
