"""What passes between fish and plankton: prey out of the cells, and waste back into them."""

from typing import NamedTuple

import numpy as np

from coupler.config.schema import Coupling
from fish.population import Layout, Population, Prey
from grids.core.arrays import Floats, Ints
from grids.core.compiled import inlined, kernel
from grids.core.elements import CARBON, WASTE_ELEMENTS, Waste
from grids.core.lanes import WIDTH, add_to, aligned_zeros, load, total, unpack
from grids.mesh import Mesh, Space
from ltl.plankton import Plankton


class _Pools(NamedTuple):
    """The tracer that takes each field of Waste, and its concentration per mmol m-3 of that."""

    places: Ints
    per_mmol: Floats


def prey_of(plankton: Plankton, foods: tuple[str, ...]) -> Prey:
    """The plankton as fish see them: as many of `foods` as the model has."""
    model = plankton.model
    places = tuple(model.index(name) for name in model.prey[: len(foods)])
    _, nitrogen, phosphorus, _ = map(tuple, model.content[:, places].tolist())
    return Prey(plankton.tracers, places, nitrogen, phosphorus)


class Exchange:
    """Acts on the owned columns, through the fish's vertical distributions."""

    def __init__(self, mesh: Mesh, plankton: Plankton, fish: Population, settings: Coupling) -> None:
        self._space, self._layout, self._prey = mesh.space, fish.layout, fish.prey
        self._most_grazed = settings.most_grazed
        self.removes_prey = settings.mode in ("two-way", "grazing-only")
        self.returns_waste = settings.mode == "two-way"
        model = plankton.model
        names = [model.waste_pools[field] for field in Waste._fields]
        places = [model.index(name) if name else 0 for name in names]
        self._has_pool = np.array([name is not None for name in names])
        content = np.where(self._has_pool, model.content[WASTE_ELEMENTS, places], np.inf)
        self._pools = _Pools(np.array(places), 1 / content)
        self._supply = np.zeros((mesh.owned, len(fish.layout.shares), len(fish.prey.places)))
        self._pressure = np.zeros(mesh.grid.max_layers)
        self.released = aligned_zeros(mesh.owned, WIDTH)  # mmol of each Waste, since the last `take_flows`
        self.grazed = np.zeros((mesh.owned_cells, len(model.prey)))  # mg C m-3, summed for the output
        self.returned = aligned_zeros(mesh.owned_cells, WIDTH)  # mmol m-3 of each Waste, likewise

    def graze(self, clearance: Floats) -> Floats:
        """Ration the prey and take it. Returns the mg C that each m3 cleared yields, by column, class and prey."""
        grazing = _Grazing(clearance, self._supply, self.grazed, self._most_grazed, self.removes_prey)
        _graze(self._space, self._layout, self._prey, grazing, self._pressure)
        return self._supply

    def give_back(self, waste: Floats) -> None:
        """Spread each column's waste over the depths where its fish are."""
        _book(waste, self.released)
        if self.returns_waste:
            _give_back(self._space, self._layout, waste, self._pools, self._prey.tracers, self.returned)

    def take_flows(self) -> dict[str, Floats]:
        """mmol of C, N and P per owned column since the last call, by budget term."""
        released = np.zeros((len(self.released), 3))
        unpooled = np.zeros_like(released)
        for field, element in enumerate(WASTE_ELEMENTS):
            released[:, element] += self.released[:, field]
            if element == CARBON and not self._has_pool[field]:
                unpooled[:, element] += self.released[:, field]
        self.released[:] = 0.0
        return {
            "returned": released * self.returns_waste,
            "waste_respiration": unpooled * self.returns_waste,
            "discarded_waste": released * (not self.returns_waste),
        }


class _Grazing(NamedTuple):
    clearance: Floats
    supply: Floats
    grazed: Floats
    most_grazed: float
    removes_prey: bool


@kernel
def _graze(space: Space, layout: Layout, prey: Prey, grazing: _Grazing, pressure: Floats) -> None:
    for index in range(space.owned):
        for kind in range(len(prey.places)):
            _graze_column(space, layout, prey, grazing, pressure, index, kind)


@inlined
def _graze_column(
    space: Space, layout: Layout, prey: Prey, grazing: _Grazing, pressure: Floats, index: int, kind: int
) -> None:
    """Prey is taken in proportion to F(z) times its concentration. In a cell, all who feed get the same share."""
    surface, place, classes = space.columns[index].surface, prey.places[kind], len(layout.shares)
    end = surface
    for number in range(classes):
        if grazing.clearance[index, number, kind] > 0:
            end = max(end, layout.bands[index, number, 1])
    pressure[: end - surface] = 0.0  # m3 cleared in each cell
    for number in range(classes):
        if grazing.clearance[index, number, kind] > 0:
            for cell in range(layout.bands[index, number, 0], layout.bands[index, number, 1]):
                pressure[cell - surface] += grazing.clearance[index, number, kind] * layout.shares[number, cell]

    for number in range(classes):
        supply = 0.0
        if grazing.clearance[index, number, kind] > 0:
            for cell in range(layout.bands[index, number, 0], layout.bands[index, number, 1]):
                available = grazing.most_grazed * space.cells[cell].volume
                ration = available / pressure[cell - surface] if pressure[cell - surface] > available else 1.0
                supply += layout.shares[number, cell] * ration * prey.tracers[cell, place]
        grazing.supply[index, number, kind] = supply

    if grazing.removes_prey:
        for cell in range(surface, end):
            taken = prey.tracers[cell, place] * min(
                grazing.most_grazed, pressure[cell - surface] / space.cells[cell].volume
            )
            prey.tracers[cell, place] -= taken
            grazing.grazed[cell, kind] += taken


@kernel
def _book(waste: Floats, released: Floats) -> None:
    for index in range(len(released)):
        for number in range(waste.shape[1]):
            add_to(released, (index, 0), load(waste, (index, number, 0)))


@kernel
def _give_back(space: Space, layout: Layout, waste: Floats, pools: _Pools, tracers: Floats, returned: Floats) -> None:
    for index in range(space.owned):
        for number in range(len(layout.shares)):
            amounts = load(waste, (index, number, 0))
            if total(amounts) == 0:
                continue
            for cell in range(layout.bands[index, number, 0], layout.bands[index, number, 1]):
                added = amounts * (layout.shares[number, cell] / space.cells[cell].volume)
                add_to(returned, (cell, 0), added)
                concentrations = unpack(added * load(pools.per_mmol, (0,)))
                for field in range(WIDTH):
                    tracers[cell, pools.places[field]] += concentrations[field]
