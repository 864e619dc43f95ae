"""The fishery as super-individuals meet it: today's mortality, the year's limit, and where the catch was taken."""

import numpy as np

from fish.fishing.effort import fishing_mortality
from fish.individuals.state import Fishery, World, exposure
from fish.population import GRAMS_PER_TONNE
from fish.settings import FishSettings
from grids.bilinear import home_column, locate
from grids.clock import Clock, Date, Moment
from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.mesh import Mesh


def new_fishery(mesh: Mesh, effort: Floats, kinds: int) -> Fishery:
    """`effort` is per wet column and species."""
    places = np.column_stack([mesh.grid.wet_j, mesh.grid.wet_i])[mesh.wet_index]
    per_species = (mesh.owned, effort.shape[1])
    return Fishery(
        np.ascontiguousarray(effort[mesh.wet_index]),
        np.ones(per_species),
        np.zeros(per_species),
        np.zeros((mesh.owned, kinds, 3, 3)),
        places,
    )


class Fleet:
    """Keeps `world.kinds` and `world.fishery` up to date."""

    def __init__(self, mesh: Mesh, clock: Clock, settings: FishSettings, world: World) -> None:
        self._mesh, self._clock, self._world = mesh, clock, world
        self._rules = [species.fishing for species in settings.species.values()]
        limits = [np.inf if rule.catch_limit is None else rule.catch_limit for rule in self._rules]
        self._limits = np.array(limits) * GRAMS_PER_TONNE
        self._day: Date = None

    def update(self, now: Moment, school: Records) -> None:
        kinds = self._world.kinds
        if self._day is None or now.date != self._day:
            self._day = now.date
            for species, rule in enumerate(self._rules):
                its = kinds["species"] == species
                kinds["fishing_mortality"][its] = fishing_mortality(rule, kinds[its], now.date)
        if now.step % self._clock.steps_per_day == 0 and np.isfinite(self._limits).any():
            self._ration(now.date, school)

    def _ration(self, date: Date, school: Records) -> None:
        """On the day that the limit would be passed, effort is cut to what is left of it."""
        mesh, fishery = self._mesh, self._world.fishery
        if (date.month, date.day) == (1, 1):
            fishery.landed[:] = 0.0
        expected = np.zeros_like(fishery.landed)
        _expect_catch(school, self._world, expected)
        landed, coming = mesh.ranks.from_root(mesh.gather_columns(np.stack([fishery.landed, expected], 1)).sum(axis=0))
        left = np.maximum(self._limits - landed, 0)
        fishery.allowed[:] = np.minimum(left, coming + 1e-9) / (coming + 1e-9)


@kernel
def _expect_catch(school: Records, world: World, expected: Floats) -> None:
    for fish in school:
        home = home_column(world.squares, locate(world.squares, fish.x, fish.y))
        expected[home, world.kinds[fish.kind].species] += (
            exposure(world, fish) * fish.number * (fish.weight + fish.buffer)
        )
