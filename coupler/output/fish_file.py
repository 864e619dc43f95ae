"""fish.nc"""

import numpy as np

from coupler.output.netcdf import Field, RecordFile
from coupler.plan import Plan
from coupler.simulation import Accounts
from fish.individuals.state import CATCH, CAUSES
from fish.stages import EMBRYO, JUVENILE
from fish.traits import Traits
from grids.core.arrays import Floats
from grids.geometry import Grid

GRAMS_PER_TONNE = 1e6
_SPECIES, _STAGES, _CAUSES = ("species",), ("species", "stage"), ("species", "stage", "cause")
_SINCE = {"comment": "Mean since the record before; 0 in the first"}
_SERIES = (
    Field("biomass", _SPECIES, "t", "Biomass of juveniles and adults"),
    Field("egg_production", _SPECIES, "d-1", "Eggs laid", _SINCE),
    Field("catch", _SPECIES, "t d-1", "Catch", _SINCE),
    Field("numbers", _STAGES, "1", "Fish in the stage"),
    Field("weight", _STAGES, "g", "Mean wet weight"),
    Field("length", _STAGES, "mm", "Mean length"),
    Field("super_individuals", _STAGES, "1", "Super-individuals in the stage"),
    Field("entries", _STAGES, "d-1", "Fish that came into the stage", _SINCE),
    Field("losses", _CAUSES, "d-1", "Fish lost", _SINCE),
    Field("biomass_losses", _CAUSES, "t d-1", "Biomass lost", _SINCE),
)


def define_fish(file: RecordFile, plan: Plan, traits: Traits) -> None:
    """Its records are `time` and those of `fish_record`."""
    file.begin("Fish")
    file.add_labels("species", "Species", traits.species_names)
    file.add_labels("stage", "Life stage or age class", traits.stage_names)
    file.add_labels("cause", "Cause of loss", CAUSES)
    file.add_grid(plan.grid)
    for field in _SERIES:
        file.add(field)
    file.add(Field("biomass_map", ("species", *file.space), "t km-2", "Biomass of juveniles and adults"), "f4")
    file.add(Field("egg_map", ("species", *file.space), "m-2", "Eggs and yolk-sac larvae"), "f4")


def fish_record(accounts: Accounts, grid: Grid, traits: Traits) -> dict[str, Floats]:
    """The accounts by species and stage."""
    census, events = accounts.census, accounts.events
    per_day = 1 / accounts.days if accounts.days else 0.0

    def by_stage(per_column: Floats) -> Floats:
        table = np.zeros((len(traits.species_names), len(traits.stage_names), *per_column.shape[2:]))
        table[traits.kinds["species"], traits.kinds["stage"]] = per_column.sum(axis=0)
        return table

    numbers, mass, entries = (by_stage(census.number), by_stage(census.mass), by_stage(events.entered) * per_day)
    lost_mass = by_stage(events.lost_mass) * per_day / GRAMS_PER_TONNE
    some = np.where(numbers > 0, numbers, np.nan)
    length = by_stage(census.length) / some
    length[:, EMBRYO] = np.nan
    return {
        "biomass": mass[:, JUVENILE:].sum(axis=1) / GRAMS_PER_TONNE,
        "egg_production": entries[:, EMBRYO],
        "catch": lost_mass[..., CATCH].sum(axis=1),
        "numbers": numbers,
        "weight": mass / some,
        "length": length,
        "super_individuals": by_stage(census.super_individuals),
        "entries": entries,
        "losses": by_stage(events.lost_number) * per_day,
        "biomass_losses": lost_mass,
        "biomass_map": grid.to_map(census.biomass_density.T),
        "egg_map": grid.to_map(census.egg_density.T),
    }
