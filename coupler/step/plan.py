"""From a configuration to what a run needs: the ocean source, the grid and the clock."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import Any

import cftime
import numpy as np

from coupler.config.presets import DATA_FOLDER, SHIPPED_ASSESSMENTS
from coupler.config.reading import load_config
from coupler.config.schema import Config
from coupler.step.limits import require_within_limits
from coupler.step.local_defaults import lifted_bans, southern_column, southern_fish
from coupler.step.means import chosen_quantities, quantities
from coupler.step.station_defaults import station_defaults
from fish.assessment.checks import checked
from fish.assessment.course import Course
from fish.settings import FishSettings
from fish.species.rulebook import Rulebook
from grids.core.errors import InputError
from grids.core.parameters import DATE_PATTERN
from grids.core.users_code import is_code
from grids.ocean.fields import Fields
from grids.ocean.source import Climatology, OceanSource
from grids.ocean.sources.boxes import Boxes
from grids.ocean.sources.choice import model_grid, open_source
from grids.ocean.sources.station import Station
from grids.parallel.ranks import Ranks
from grids.space.clock import Clock, Date, short
from grids.space.geometry import Grid
from ltl.model import PlanktonModel
from ltl.plankton import chosen_model

STEADY_OCEAN_DAYS = 30  # how long a run on one record lasts, unless told
LONGEST_RUN_DAYS = 365_000


@dataclass(frozen=True)
class Plan:
    """`config` has the period and the caps filled in, so that running it repeats the run."""

    config: Config
    source: OceanSource
    grid: Grid
    clock: Clock
    model: PlanktonModel
    fields: Fields  # other files
    notes: tuple[str, ...] = ()  # on defaults that were changed for this sea, and on the assessments
    local_settings: Mapping[str, Any] = field(default_factory=dict)  # those changes
    rules: Rulebook = field(default_factory=lambda: Rulebook(FishSettings()))  # a user's, for the fish

    def __reduce__(self) -> tuple[Callable[..., "Plan"], tuple[object, ...]]:
        """A rank that is sent a plan builds its functions anew, and a user's ocean too."""
        source = None if is_code(self.config.ocean.source) else self.source
        return _planned_again, (self.config, source, self.notes)

    @property
    def has_salinity(self) -> bool:
        return isinstance(self.source, Boxes)

    @cached_property
    def written(self) -> dict[str, bool]:
        """Each of the run's mean fields in its turn, and whether plankton.nc holds it."""
        chosen = chosen_quantities(self.model, self.has_salinity, self.config.output.variables)
        return {one[0]: one in chosen for one in quantities(self.model, self.has_salinity)}

    @cached_property
    def courses(self) -> list[Course]:
        """Of each species of super-individuals."""
        return make_courses(self.config, self.clock.start.calendar)


def _planned_again(config: Config, source: OceanSource | None, notes: tuple[str, ...]) -> Plan:
    return replace(make_plan(config, Ranks(), source=source), notes=notes)


def make_plan(
    config: Config,
    ranks: Ranks,
    days: float | None = None,
    source: OceanSource | None = None,
    model: PlanktonModel | None = None,
) -> Plan:
    """`source` and `model` stand in for those that the configuration names."""
    column = southern_column(config)
    config = load_config(config, column.settings) if column.settings else config
    if source is None and is_code(config.ocean.source):
        with ranks.failing_together():
            source = open_source(config.ocean, DATA_FOLDER)
    if source is None:
        ocean = config.ocean
        if ocean.box_masks is None:
            ocean = ocean.model_copy(update={"box_masks": config.format_version >= 3})
        with ranks.failing_together():  # one rank looks through the files for all
            found = [open_source(ocean, DATA_FOLDER)] if ranks.is_root else []
        source = ranks.from_root(found)[0]
    grid = model_grid(source, config.ocean)
    clock = _clock(config, source, days)
    filled = {"time.start": clock.start.isoformat(), "time.end": clock.end.isoformat(timespec="seconds")}
    caps = {"fish.caps": config.fish.caps.for_grid(grid.wet_count)} if config.fish.species else {}
    bans = lifted_bans(config, make_courses(config, clock.start.calendar))
    dates = southern_fish(config, float(np.average(grid.lat[grid.wet], weights=grid.area)))
    station = station_defaults(config, source)
    local = column.settings | station.settings | bans.settings | dates.settings
    config = load_config(config, filled | caps | local)
    require_within_limits(config, grid)
    notes = (
        column.notes
        + station.notes
        + (dates.notes + bans.notes + _checked(config, grid, clock)) * (config.coupling.mode != "off")
    )
    with ranks.failing_together():
        model, rules = model or chosen_model(config.plankton), Rulebook(config.fish)
    plan = Plan(config, source, grid, clock, model, Fields(config.ocean, grid, clock), tuple(notes), local, rules)
    chosen_quantities(plan.model, plan.has_salinity, config.output.variables)  # so that a mistake is met now
    return plan


def make_courses(config: Config, calendar: str) -> list[Course]:
    """Reads the assessments."""
    courses = []
    for name, species in config.fish.species.items():
        path = SHIPPED_ASSESSMENTS.get(species.assessment.file, species.assessment.file)
        assessment = species.assessment.model_copy(update={"file": str(path)})
        courses.append(Course(name, species.model_copy(update={"assessment": assessment}), calendar))
    return courses


def _checked(config: Config, grid: Grid, clock: Clock) -> list[str]:
    return [
        note
        for course in make_courses(config, clock.start.calendar)
        for note in checked(course, clock, grid.area.sum() / 1e6)
    ]


def _clock(config: Config, source: OceanSource, days: float | None) -> Clock:
    time = config.time
    records = [] if isinstance(source.times, Climatology) else source.times
    calendar = records[0].calendar if records else config.ocean.calendar or "standard"
    if isinstance(source, Station):
        first, last = source.period
        if time.start:
            last = min([parse_date("time.start", time.start, calendar) + (last - first), *records[-1:]])
        elif time.end:
            first = max([parse_date("time.end", time.end, calendar) - (last - first), *records[:1]])
        records = [first, last]
    if not records and (time.start is None or (time.end is None and days is None)):
        raise InputError("This ocean repeats every year, so it sets no period. Set time.start, and time.end or --days.")
    start = parse_date("time.start", time.start, calendar) if time.start else records[0]
    if days is not None:
        if not 0 < days <= LONGEST_RUN_DAYS:
            raise InputError(f"--days is {days:g}. Give a number above 0, and no more than {LONGEST_RUN_DAYS}.")
        end = start + timedelta(days=days)
    elif time.end:
        end = parse_date("time.end", time.end, calendar)
    else:
        end = records[-1] if len(records) > 1 else start + timedelta(days=STEADY_OCEAN_DAYS)
    seconds = time.step_minutes * 60
    steps = math.floor((end - start).total_seconds() / seconds + 1e-3)
    if steps < 1:
        raise InputError(
            f"The run would start on {short(start)} and end on {short(end)}, so it has no step to take. "
            "Change time.start or time.end, or pass --days."
        )
    return Clock(start, seconds, steps)


def parse_date(key: str, text: str, calendar: str) -> Date:
    """Text that matches DATE_PATTERN, as a date. `key` names it in a message."""
    fields = DATE_PATTERN.findall(text)[0]
    try:
        return cftime.datetime(*(int(field or 0) for field in fields), calendar=calendar)
    except ValueError:
        raise InputError(f"{key}: there is no {text} in the ocean's calendar ({calendar}). Correct the date.") from None
