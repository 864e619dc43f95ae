"""Observations at places: points in a CSV table, or a NetCDF grid."""

from dataclasses import dataclass
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from grids.clock import DAY, Date, row_date
from grids.core.arrays import Floats
from grids.core.errors import InputError, listed
from grids.core.text import Row, read_table
from grids.files import units
from grids.files.coordinates import DEPTH, TIME, dates_of
from grids.files.maps import places_of
from grids.files.opening import is_netcdf, opened

# What can be observed: its variable in a run's files, and its unit there.
OBSERVABLE = {
    "biomass": ("biomass_map", units.BIOMASS_DENSITY),
    "eggs": ("egg_map", units.PER_AREA),
    "chlorophyll": ("chlorophyll", units.MASS_CONCENTRATION),
    "temperature": ("temperature", units.TEMPERATURE),
    "salinity": ("salinity", units.SALINITY),
    **{name: (name, units.NUTRIENT) for name in ("nitrate", "ammonium", "phosphate", "silicate")},
    **{
        name: (name, units.MASS_CONCENTRATION)
        for name in ("phytoplankton", "zooplankton", "microzooplankton", "mesozooplankton")
    },
}
_OTHER_NAMES = {
    "biomass_map": "biomass",
    "egg_map": "eggs",
    "chl": "chlorophyll",
    "chlor_a": "chlorophyll",
    "no3": "nitrate",
    "po4": "phosphate",
}
COLUMNS = ("quantity", "lon", "lat", "value", "date", "end", "depth", "species", "note")
ALIASES = {"longitude": "lon", "latitude": "lat", "start": "date", "time": "date"}
MOST_VALUES = 20_000_000


@dataclass(frozen=True)
class Observed:
    """Values of one quantity, in the model's unit. Times are days since the run's start, and NaN if not given."""

    quantity: str
    species: str
    lon: Floats
    lat: Floats
    depth: Floats
    first: Floats
    last: Floats
    value: Floats


def read_observations(path: Path, start: Date) -> list[Observed]:
    """One for each quantity and species in a file."""
    found = _gridded(path, start) if is_netcdf(path) else _points(path, start)
    if not found:
        raise InputError(f"{path} has no observations. Give values of one of these: {listed(OBSERVABLE)}.")
    return found


def _known_as(name: str) -> str:
    return _OTHER_NAMES.get(name.lower(), name.lower())


def _days(date: Date | None, start: Date) -> float:
    return (date - start).total_seconds() / DAY if date else np.nan


def _points(path: Path, start: Date) -> list[Observed]:
    groups: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for row in read_table(path, COLUMNS, "quantity", ALIASES):
        quantity = _known_as(row.cells.get("quantity", ""))
        if quantity not in OBSERVABLE:
            raise row.mistake(f"there is no quantity '{quantity}'. Use one of these: {listed(OBSERVABLE)}.")
        if "value" in row.cells:
            groups.setdefault((quantity, row.cells.get("species", "")), []).append(_point(row, quantity, start))
    return [Observed(*key, *np.transpose(points)) for key, points in groups.items()]


def _point(row: Row, quantity: str, start: Date) -> tuple[float, ...]:
    first, last = (_days(row_date(row, name, start.calendar), start) for name in ("date", "end"))
    if "end" in row.cells and not first <= last:
        raise row.mistake("`end` needs a `date` that is not later. Correct them.")
    depth = row.needed("depth", 0, 11000) if "depth" in row.cells else 0.0
    value = row.needed("value", *((-3, 45) if quantity == "temperature" else (0, 1e9)))
    return row.needed("lon", -180, 360), row.needed("lat", -90, 90), depth, first, np.fmax(first, last) + 1, value


def _gridded(path: Path, start: Date) -> list[Observed]:
    with opened(path) as dataset:
        names = [str(name) for name in dataset.data_vars if _known_as(str(name)) in OBSERVABLE]
        return [_field(path, dataset, name, start) for name in names]


def _field(path: Path, dataset: xr.Dataset, name: str, start: Date) -> Observed:
    field, places, time, depth = (
        dataset[name],
        places_of(dataset, name),
        TIME.of(dataset, name),
        DEPTH.of(dataset, name),
    )
    if places is None:
        raise InputError(f"{path}: `{name}` has no longitudes and latitudes. Add them as coordinates.")
    if field.size > MOST_VALUES:
        raise InputError(f"{path}: `{name}` has more than {MOST_VALUES:,} values. Cut out the region, or average it.")
    first = last = xr.DataArray(np.nan)
    if time is not None:
        # A record with bounds is a mean over them, and one without stands for its day.
        edges = dataset.get(time.attrs.get("bounds", ""), time)
        dates = dates_of(xr.DataArray(edges.values.ravel(), name=time.name, attrs=time.attrs), str(path))
        days = np.reshape([_days(_in_calendar(date, start.calendar), start) for date in dates], (*time.shape, -1))
        first, last = (
            xr.DataArray(part, dims=time.dims) for part in (days[..., 0], days[..., -1] + (days.shape[-1] == 1))
        )
    below = (
        xr.DataArray(0.0) if depth is None else depth.copy(data=np.abs(units.converted(depth, units.LENGTH, str(path))))
    )
    coordinates = [part.variable for part in (*places, below, first, last)]
    known = {dimension for part in coordinates for dimension in part.dims}
    if extra := [dimension for dimension, size in field.sizes.items() if dimension not in known and size > 1]:
        raise InputError(
            f"{path}: `{name}` varies along {extra[0]}, which is no place, depth or time. Select one of that."
        )
    values = units.converted(field, OBSERVABLE[_known_as(name)][1], str(path))
    if _known_as(name) != "temperature" and np.any(values < 0):
        raise InputError(
            f"{path}: `{name}` is negative in places. If that marks missing values, declare its _FillValue."
        )
    present = np.isfinite(values)
    lon, lat, deep, firsts, lasts = (part.set_dims(field.sizes).values[present] for part in coordinates)
    return Observed(
        _known_as(name), str(field.attrs.get("species", "")), lon, lat, deep, firsts, lasts, values[present]
    )


def _in_calendar(date: Date, calendar: str) -> Date:
    month = cftime.datetime(date.year, date.month, 1, date.hour, date.minute, calendar=calendar)
    return month.replace(day=min(date.day, month.daysinmonth))
