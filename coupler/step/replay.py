"""What one run worked out and another repeats: the corrections that held its fish, and a column's supply."""

from datetime import timedelta
from pathlib import Path

import netCDF4
import numpy as np

from coupler.step.plan import Plan
from fish.assessment.course import Course
from fish.individuals.holding import Corrections, Replay
from grids.core.arrays import Floats
from grids.core.errors import InputError
from grids.space.clock import Clock, Date, short

MORTALITY, ADDED, SUPPLY = "mortality_correction", "added_fish", "daily_supply"


def replays_of(plan: Plan) -> dict[str, Replay]:
    """By species, for those that have a `replay_file`."""
    replayed = [one for one in plan.courses if one.species.assessment.is_held and one.species.assessment.replay_file]
    return {course.name: _replay(course, plan) for course in replayed}


def _replay(course: Course, plan: Plan) -> Replay:
    path, clock = Path(course.species.assessment.replay_file), plan.clock
    key, stages = f"fish.species.{course.name}.assessment.replay_file", len(course.species.stage_names)
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            names = list(file["species"][:])
            if MORTALITY not in file.variables or course.name not in names:
                raise InputError(f"{key}: the run of {path} did not hold {course.name}. Name one that did.")
            days, begins = file["time"][:], file["time"].units.removeprefix("days since ")
            series = [file[name][:, names.index(course.name)][days % 1 == 0] for name in (MORTALITY, ADDED)]
    except (OSError, IndexError) as error:
        raise InputError(f"{key}: {path} cannot be read as a run's fish.nc ({error}). Run that one first.") from None
    _require_cover(f"{key}: {path}", begins, len(series[0]) - 1, clock)
    if series[0].shape[1] < stages:
        series = [np.pad(values, ((0, 0), (0, stages - values.shape[1]))) for values in series]

    def on(date: Date) -> Corrections:
        day, none = round((date - clock.start).total_seconds() / 86400), np.zeros(stages)
        mortality = none if course.is_free(date) else series[0][day, :stages]
        return Corrections(mortality, none if course.is_free(date - timedelta(days=1)) else series[1][day, :stages])

    return on


def supply_of(plan: Plan) -> Floats:
    """(day, cell, nutrient), from `plankton.supply.replay_file`."""
    path, key = Path(plan.config.plankton.supply.replay_file), "plankton.supply.replay_file"
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            days, begins = file["time"][:], file["time"].units.removeprefix("days since ")
            supply, nutrients = file[SUPPLY][:][days % 1 == 0], list(file["nutrient"][:])
    except (OSError, IndexError) as error:
        raise InputError(
            f"{key}: {path} cannot be read as the budget.nc of a run with a supply ({error}). Run that one first."
        ) from None
    if supply.shape[1] != plan.grid.layer_counts.sum() or nutrients != list(plan.model.seabed_returns):
        raise InputError(f"{key}: the run of {path} has other layers or nutrients than this one. Make them the same.")
    _require_cover(f"{key}: {path}", begins, len(supply) - 1, plan.clock)
    return np.array(supply)


def _require_cover(what: str, begins: str, days: int, clock: Clock) -> None:
    if begins != clock.start.isoformat(" ") or days < clock.steps // clock.steps_per_day:
        raise InputError(
            f"{what} has {days} days from {begins[:10]}, but this run is from {short(clock.start)} to "
            f"{short(clock.end)}. They must start together, and that one must last as long."
        )
