"""From a configuration to what a run needs: the ocean source, the grid and the clock."""

import math
from dataclasses import dataclass
from datetime import timedelta

import cftime

from coupler.config.presets import DATA_FOLDER
from coupler.config.reading import load_config
from coupler.config.schema import DATE_PATTERN, Config
from coupler.step.limits import require_within_limits
from coupler.step.means import chosen_quantities
from grids.clock import Clock, Date, short
from grids.core.errors import InputError
from grids.geometry import Grid
from grids.ocean.fields import Fields
from grids.ocean.source import Climatology, OceanSource
from grids.parallel.ranks import Ranks
from grids.sources.boxes import Boxes
from grids.sources.choice import model_grid, open_source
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

    @property
    def has_salinity(self) -> bool:
        return isinstance(self.source, Boxes)


def make_plan(
    config: Config,
    ranks: Ranks,
    days: float | None = None,
    source: OceanSource | None = None,
    model: PlanktonModel | None = None,
) -> Plan:
    """`source` and `model` stand in for those that the configuration names."""
    if source is None:
        with ranks.failing_together():  # one rank looks through the files for all
            found = [open_source(config.ocean, DATA_FOLDER)] if ranks.is_root else []
        source = ranks.from_root(found)[0]
    grid = model_grid(source, config.ocean)
    clock = _clock(config, source, days)
    filled = {"time.start": clock.start.isoformat(), "time.end": clock.end.isoformat(timespec="seconds")}
    caps = {"fish.caps": config.fish.caps.for_grid(grid.wet_count)} if config.fish.species else {}
    config = load_config(config, filled | caps)
    require_within_limits(config, grid)
    plan = Plan(config, source, grid, clock, model or chosen_model(config.plankton), Fields(config.ocean, grid, clock))
    chosen_quantities(plan.model, plan.has_salinity, config.output.variables)  # so that a mistake is met now
    return plan


def _clock(config: Config, source: OceanSource, days: float | None) -> Clock:
    time = config.time
    records = [] if isinstance(source.times, Climatology) else source.times
    calendar = records[0].calendar if records else config.ocean.calendar or "standard"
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
