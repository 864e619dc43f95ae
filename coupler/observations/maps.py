"""Observations on a NetCDF grid, such as a satellite's: one for each quantity and record."""

from collections.abc import Collection, Iterator
from datetime import timedelta
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from coupler.observations.observation import Measure, Observation, Points, When
from coupler.observations.quantities import LINEAR, known_as
from grids.clock import DAY, Date, short
from grids.core import units
from grids.core.errors import InputError
from grids.gridded.coordinates import DEPTH, TIME
from grids.gridded.maps import places_of
from grids.gridded.opening import opened
from grids.gridded.times import are_monthly, records_of

MAPPED = {
    "biomass": units.BIOMASS_DENSITY,
    "eggs": units.PER_AREA,
    "chlorophyll": units.MASS_CONCENTRATION,
    "temperature": units.TEMPERATURE,
    "salinity": units.SALINITY,
    **dict.fromkeys(("nitrate", "ammonium", "phosphate", "silicate"), units.NUTRIENT),
    **dict.fromkeys(("phytoplankton", "zooplankton", "microzooplankton", "mesozooplankton"), units.MASS_CONCENTRATION),
}
MOST_VALUES = 20_000_000
RELATIVE_ERROR, LINEAR_ERROR = 0.3, 0.5  # unless a table gives one


def read_maps(path: Path, start: Date, months: Collection[int] = ()) -> list[Observation]:
    """With `months`, only the records of those, each to be compared with its calendar month in any year."""
    with opened(path) as dataset:
        names = [str(name) for name in dataset.data_vars if known_as(str(name)) in MAPPED]
        return [seen for name in names for seen in _records(path, dataset, name, start, months)]


def _records(path: Path, dataset: xr.Dataset, name: str, start: Date, months: Collection[int]) -> Iterator[Observation]:
    field, quantity, places = dataset[name], known_as(name), places_of(dataset, name)
    time, depth = TIME.of(dataset, name), DEPTH.of(dataset, name)
    if places is None:
        raise InputError(f"{path}: `{name}` has no longitudes and latitudes. Add them as coordinates.")
    if field.size > MOST_VALUES:
        raise InputError(f"{path}: `{name}` has more than {MOST_VALUES:,} values. Cut out the region, or average it.")
    times = [(When(months=tuple(months)), "")] if time is None else _times(path, dataset, time, start, bool(months))
    record = xr.DataArray(0) if time is None else time.copy(data=np.arange(time.size).reshape(time.shape))
    below = (
        xr.DataArray(0.0) if depth is None else depth.copy(data=np.abs(units.converted(depth, units.LENGTH, str(path))))
    )
    coordinates = [part.variable for part in (*places, below, record)]
    known = {dimension for part in coordinates for dimension in part.dims}
    if extra := [dimension for dimension, size in field.sizes.items() if dimension not in known and size > 1]:
        raise InputError(
            f"{path}: `{name}` varies along {extra[0]}, which is no place, depth or time. Select one of that."
        )
    values = units.converted(field, MAPPED[quantity], str(path))
    if quantity != "temperature" and np.any(values < 0):
        raise InputError(
            f"{path}: `{name}` is negative in places. If that marks missing values, declare its _FillValue."
        )
    present = np.isfinite(values)
    lon, lat, deep, records = (part.set_dims(field.sizes).values[present] for part in coordinates)
    values, order = values[present], np.argsort(records, kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(records, minlength=len(times)))[:-1])
    for (when, date), its in zip(times, parts, strict=True):
        if len(its) and set(when.months) <= set(months):
            points, is_relative = Points(lon[its], lat[its], deep[its]), quantity not in LINEAR
            measure = Measure(quantity, str(field.attrs.get("species", "")), when=when, points=points)
            error = np.full(len(its), RELATIVE_ERROR if is_relative else LINEAR_ERROR)
            label = f"{quantity} {date}".strip()
            yield Observation(measure, values[its], values[its], error, str(path), label, error_is_relative=is_relative)


def _times(path: Path, dataset: xr.Dataset, time: xr.DataArray, start: Date, by_month: bool) -> list[tuple[When, str]]:
    """A record with bounds is a mean over them, a monthly one over its month, and any other stands for its day."""
    records, found = records_of(dataset, time, str(path)), []
    is_monthly = are_monthly(sorted(record.date for record in records)) or records[0].is_a_month
    for record in records:
        first, last = record.period or (_month_around(record.date) if is_monthly else (record.date, record.date))
        days = [(_in_calendar(date, start.calendar) - start).total_seconds() / DAY for date in (first, last)]
        middle = first + (last - first) / 2
        when = When(months=_months(first, last)) if by_month else When((days[0], days[1] + (first == last)))
        found.append((when, short(middle)[:10]))
    return found


def _month_around(date: Date) -> tuple[Date, Date]:
    first = date.replace(day=1, hour=0, minute=0, second=0)
    return first, first + timedelta(days=first.daysinmonth)


def _months(first: Date, last: Date) -> tuple[int, ...]:
    """Those whose middle a record covers, or else the one that its own middle lies in."""
    numbers = range(12 * first.year + first.month - 1, 12 * last.year + last.month)
    middles = (cftime.datetime(number // 12, number % 12 + 1, 15, calendar=first.calendar) for number in numbers)
    covered = dict.fromkeys(middle.month for middle in middles if first <= middle <= last)
    return tuple(covered) or ((first + (last - first) / 2).month,)


def _in_calendar(date: Date, calendar: str) -> Date:
    month = cftime.datetime(date.year, date.month, 1, date.hour, date.minute, calendar=calendar)
    return month.replace(day=min(date.day, month.daysinmonth))
