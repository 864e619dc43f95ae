"""The stock at the start, by age class."""

import math

import numpy as np

from fish.biology.size import length_at
from fish.individuals.chance import draws, stream
from fish.individuals.school import newcomers
from fish.settings import FishSettings
from fish.settings.stages import JUVENILE
from fish.species.start import suitable_water
from fish.species.traits import Traits
from grids.clock import DAYS_PER_YEAR
from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.geometry import Grid
from grids.territory import Territory


def initial_stock(territory: Territory, settings: FishSettings, traits: Traits, seed: int) -> tuple[Records, int]:
    """This rank's super-individuals, and the next free id."""
    grid, kinds = territory.grid, traits.kinds
    count = settings.caps.for_grid(grid.wet_count)["adult"]
    classes, next_id = [newcomers(0)], 0
    for number, (name, species) in enumerate(settings.species.items()):
        initial, suitable = species.initial, suitable_water(grid, name, species)
        by_density = [density * suitable.sum() / 1e6 for density in initial.density]
        juvenile = np.flatnonzero(kinds["species"] == number)[JUVENILE]
        for age, fish_in_all in enumerate(by_density if initial.numbers is None else initial.numbers):
            if fish_in_all > 0:
                fish = _spread_over(grid, suitable, np.arange(next_id, next_id + count), initial.weight_spread, seed)
                fish["weight"] *= initial.weights[age]
                fish["kind"], fish["number"], fish["age"] = (
                    juvenile + age,
                    fish_in_all / count,
                    (age + 0.5) * DAYS_PER_YEAR,
                )
                classes.append(fish[territory.owners(fish) == territory.ranks.rank])
                next_id += count
    school = np.concatenate(classes)
    _set_lengths(school, kinds)
    return school, next_id


def _spread_over(grid: Grid, suitable: Floats, ids: np.ndarray, weight_spread: float, seed: int) -> Records:
    """Super-individuals evenly over the suitable area, with weights that average 1."""
    fish = newcomers(len(ids))
    area_so_far = np.cumsum(suitable)
    column = np.searchsorted(area_so_far, (np.arange(len(ids)) + 0.5) / len(ids) * area_so_far[-1])
    east, north, size = draws(stream(seed, 0, "initial stock"), ids)
    fish["id"], fish["x"], fish["y"] = ids, grid.wet_i[column] + east / 2, grid.wet_j[column] + north / 2
    weight = 1 + math.sqrt(3) * weight_spread * size
    fish["weight"] = weight / weight.mean()
    return fish


@kernel
def _set_lengths(school: Records, kinds: Records) -> None:
    for fish in school:
        fish.length = length_at(fish.weight, kinds[fish.kind])
