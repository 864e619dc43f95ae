"""A table of observations, and the model's value for each."""

import math
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import xarray as xr
from pydantic import ValidationError

from coupler.means import quantities
from coupler.output.analysis import in_region, volume_between, weighted_mean
from coupler.output.results import Results
from coupler.runs.plan import Plan
from grids.clock import DAY, row_date, short
from grids.core.errors import InputError
from grids.core.text import Row, read_table
from grids.regions import EDGES, Region

COLUMNS = (
    *("quantity", "value", "low", "high", "error", "start", "end", "species", "stage", "age"),
    *("west", "east", "south", "north", "top", "bottom", "note"),
)
STOCK, SIZE = ("biomass", "egg_production", "catch"), ("weight", "length")
RATES = ("egg_production", "catch")
USUAL_ERROR = 0.1  # of the value
WORST_MISS = 30.0  # errors; what it counts for when the model has no such fish
AGE_WINDOW = 0.1  # of the age, and at least two days


@dataclass(frozen=True)
class Observation:
    """A mean over a period, which lies between `low` and `high`. They are equal for a single value."""

    label: str
    quantity: str
    low: float
    high: float
    error: float
    period: tuple[float, float]  # days since the run's start
    species: int
    stage: str | None
    age: float | None  # days since spawning
    box: Region | None
    depths: tuple[float, float]

    def miss(self, modelled: float) -> float:
        """How far off the model is, in errors."""
        if math.isnan(modelled):
            return WORST_MISS
        return (modelled - min(self.high, max(self.low, modelled))) / self.error


def misfit(observations: list[Observation], modelled: list[float]) -> float:
    """The mean squared miss, growing only linearly for large ones so that one outlier does not rule."""
    misses = np.array([observation.miss(value) for observation, value in zip(observations, modelled, strict=True)])
    return float(np.mean(2 * (np.sqrt(1 + misses**2) - 1)))


def read_observations(path: Path, plan: Plan) -> list[Observation]:
    """Refuses any row that a run of this plan could not answer."""
    rows = read_table(path, COLUMNS, "quantity")
    if not rows:
        raise InputError(f"{path} has no observations. Add rows below its header.")
    return [_observation(row, plan) for row in rows]


def _observation(row: Row, plan: Plan) -> Observation:
    quantity, of_plankton = (
        row.cells.get("quantity", "").lower(),
        [name for name, _, _ in quantities(plan.model, plan.has_salinity)],
    )
    if quantity not in (*STOCK, "numbers", *SIZE, *of_plankton):
        raise row.mistake(
            f"there is no '{quantity}'. Use {', '.join((*STOCK, 'numbers', *SIZE))}, or a variable of plankton.nc."
        )
    takes = ["species"] + ["stage"] * (quantity not in STOCK) + ["age"] * (quantity in SIZE)
    takes = ["west", "east", "south", "north", "top", "bottom"] if quantity in of_plankton else takes
    if unused := [name for name in COLUMNS[COLUMNS.index("species") : -1] if name in row.cells and name not in takes]:
        raise row.mistake(f"`{unused[0]}` does not apply to {quantity}. Leave it empty.")
    if "stage" in takes and ("stage" in row.cells) == ("age" in row.cells):
        raise row.mistake(
            f"{quantity} needs a `stage`" + (" or an `age` in days, but not both." if "age" in takes else ".")
        )
    if "species" in takes and plan.config.coupling.mode == "off":
        raise row.mistake(f'{quantity} needs fish, but coupling.mode is "off". Change one of them.')
    if plan.config.fish.populations and (quantity == "length" or "age" in row.cells):
        raise row.mistake("fish.populations have no lengths or ages. Give their `weight` by `stage`.")

    species = _choice(row, "species", list(plan.config.fish.stocks)) or 0
    stage = _choice(row, "stage", names := list(plan.config.fish.stocks.values())[species].stage_names)
    bottom = row.number("bottom")
    box, depths = _box(row, plan), (row.number("top") or 0.0, math.inf if bottom is None else bottom)
    if not depths[0] < min(depths[1], plan.grid.depth[plan.grid.wet][box.holds(plan.grid) if box else ...].max()):
        raise row.mistake("there is no water between `top` and `bottom` there. Give them in m below the surface.")
    label = " ".join(row.cells[name] for name in ("quantity", "stage", "age", "start", "note") if name in row.cells)
    return Observation(
        label,
        quantity,
        *_range(row),
        _period(row, plan),
        species,
        None if stage is None else names[stage],
        row.number("age"),
        box,
        depths,
    )


def _choice(row: Row, column: str, names: list[str]) -> int | None:
    if column not in row.cells:
        return None
    given, known = row.cells[column].casefold(), [name.casefold() for name in names]
    if given not in known:
        raise row.mistake(f"there is no {column} '{row.cells[column]}'. Use one of: {', '.join(names)}.")
    return known.index(given)


def _range(row: Row) -> tuple[float, float, float]:
    value, low, high, error = (row.number(name) for name in ("value", "low", "high", "error"))
    if value is not None and low is None and high is None:
        low = high = value
    elif value is not None or low is None or high is None or low > high:
        raise row.mistake("give either a `value`, or a `low` and a `high` above it.")
    error = USUAL_ERROR * abs(low + high) / 2 if error is None else error
    if error <= 0:
        raise row.mistake("give an `error` above 0.")
    return low, high, error


def _period(row: Row, plan: Plan) -> tuple[float, float]:
    clock = plan.clock
    start, end = (row_date(row, name, clock.start.calendar) for name in ("start", "end"))
    start, end = start or clock.start, end or start or clock.end
    if not clock.start - timedelta(days=1) < start <= end <= clock.end:
        raise row.mistake(
            f"{short(start)} to {short(end)} is not within the run, {short(clock.start)} to {short(clock.end)}. "
            "Change the dates, or the period in `settings`."
        )
    return (start - clock.start).total_seconds() / DAY, (end - clock.start).total_seconds() / DAY + 1


def _box(row: Row, plan: Plan) -> Region | None:
    edges = {name: row.number(name) for name in EDGES if name in row.cells}
    try:
        box = Region.model_validate(edges) if edges else None
    except ValidationError:
        raise row.mistake("give `west`, `east`, `south` and `north` in degrees, or none of them.") from None
    if box and not box.holds(plan.grid).any():
        raise row.mistake("its box holds no wet column of the grid. Check its edges.")
    return box


def modelled(observations: list[Observation], results: Results) -> list[float]:
    """The run's value for each; NaN where it has no such fish. The results must have undecoded times."""
    return [float(_value(observation, results)) for observation in observations]


def _value(seen: Observation, results: Results) -> xr.DataArray | float:
    start, end = seen.period
    if seen.age is not None:
        return _size_at_age(seen, seen.age, results.individuals)
    if seen.quantity in results.fish:
        day = results.fish.time.values - (seen.quantity in RATES)  # a rate is the mean of the day before its record
        fish = results.fish.isel(species=seen.species, time=(day >= start) & (day < end))
        fish = fish if seen.stage is None else fish.sel(stage=seen.stage)
        return weighted_mean(fish[seen.quantity], fish.numbers) if seen.quantity in SIZE else fish[seen.quantity].mean()
    plankton = results.plankton
    days = plankton.time_bounds.clip(start, end).diff("bounds").squeeze("bounds")
    volume = volume_between(plankton, *seen.depths) * (in_region(plankton, seen.box) if seen.box else 1)
    during = {"time": days.values > 0}
    return weighted_mean(plankton[seen.quantity].isel(during), days.isel(during) * volume)


def _size_at_age(seen: Observation, age: float, sightings: xr.Dataset) -> float:
    """Read off a line through the fish of about that age, so that it does not matter which ages were sighted."""
    time, ages, number, size = (sightings[name].values for name in ("time", "age", "number", seen.quantity))
    near = (np.abs(ages - age) <= max(2, AGE_WINDOW * age)) & (time >= seen.period[0]) & (time < seen.period[1])
    near &= sightings.species.values == seen.species
    if not near.any():
        return math.nan
    offset = ages[near] - age
    spans_it = offset.min() < 0 < offset.max()
    return float(np.polyfit(offset, size[near], int(spans_it), w=np.sqrt(number[near]))[-1])
