"""A single column whose temperature, density and mixed layer follow a station's profiles."""

from datetime import timedelta
from typing import NamedTuple

import cftime
import numpy as np

from grids.core.arrays import Floats
from grids.core.errors import InputError, listed
from grids.files.samples import Samples, groups, means_by, read_samples
from grids.ocean.density import CAST_CRITERION, MEAN_CRITERION, potential_density
from grids.ocean.mixing import find_mixed_layers
from grids.ocean.settings import OceanSettings
from grids.ocean.source import Climatology, OceanRecord, Window
from grids.space.clock import Date
from grids.space.geometry import Grid
from grids.space.layers import ZLevels

YEAR, DAYS_BETWEEN_RECORDS = 365, 5
LONGEST_GAP = 75  # days between casts; a longer one is filled from the mean year
LONGEST_UNSEEN_SEASON = 4  # months
FEWEST_YEARS, USUAL_YEARS = 3, 5  # to follow the dates at all, and that a run lasts unless told
SOME_YEAR = 2001  # in which a run on the mean year begins
THICKENING, THICKENING_BELOW = 0.04, 200.0  # m that layers thicken per m of depth; thrice that below this depth
WHOLE_CAST, DEEP_ENOUGH = 0.7, 300.0  # a cast counts if it reaches this share of the depth, or of so many m
FEWEST_TO_JUDGE, ODD_DEGREES, ODD_DEVIATIONS = 5, 5.0, 6.0  # casts in a month; from their median, and its usual miss
FARTHEST_SAMPLE = 0.5  # degrees from the station


class _Casts(NamedTuple):
    """A row for each: the temperature of each layer, its density, and the mixed layer's depth."""

    times: list[tuple[int, ...]]  # year, month and day, as in `Samples`
    rows: Floats


class Station:
    """The ocean source `station`. `period` is that of a run which sets none."""

    def __init__(self, ocean: OceanSettings) -> None:
        if not ocean.files:
            raise InputError(
                "A station needs its profiles. Give --ocean profiles.csv, a table with the columns `date` or `month`, "
                "`depth`, `temperature` and, if you have it, `salinity`."
            )
        settings, self.samples = ocean.station, read_samples(ocean.files)
        if "temperature" not in self.samples.of or np.isnan(self.samples.of["temperature"]["depth"]).all():
            raise InputError(
                f"{listed(ocean.files)}: a station needs a table with the columns `depth` and `temperature`. Add one."
            )
        self._origin, self.notes = self.samples.origins["temperature"], list(self.samples.notes)
        sampled = float(np.nanmax(self.samples.of["temperature"]["depth"]))
        if not (depth := min(settings.depth or sampled, settings.deepest)):
            raise InputError(f"{self._origin} has only the surface. Give deeper samples, or set ocean.station.depth.")
        lon, lat, side = self._place("lon", settings.lon), self._place("lat", settings.lat), settings.area**0.5 * 1e3
        interfaces = _interfaces(depth, settings.top_layer)
        lons, lats, sides, depths = (np.full((1, 1), value, float) for value in (lon, lat, side, depth))
        self.grid = Grid(lons, lats, sides, sides, depths, ZLevels(interfaces))
        self.notes.insert(
            0, f"A station at {lon:g} E, {lat:g} N: one column of {depth:g} m, for {settings.area:g} km2."
        )
        if sampled < WHOLE_CAST * depth:
            self.notes.append(f"Warning: the profiles end at {sampled:g} m, and their last values are held below that.")
        casts = self._casts((interfaces[:-1] + interfaces[1:]) / 2, min(sampled, depth), ocean.mixing.density_criterion)
        self._follow(casts, ocean.repeat, ocean.calendar or "standard")

    def _place(self, name: str, given: float | None) -> float:
        values = self.samples.of[name]["value"] if name in self.samples.of else None
        if given is not None:
            return given
        if values is None:
            raise InputError(
                "A station needs its place. Set ocean.station.lon and ocean.station.lat, as in --set "
                "ocean.station.lon=-4.2 --set ocean.station.lat=50.25, or give a table the columns `lon` and `lat`."
            )
        middle = float(np.median(values))
        if np.abs(values - middle).max() > FARTHEST_SAMPLE:
            self.notes.append(
                f"Warning: `{name}` runs from {values.min():g} to {values.max():g}, and all count as one station."
            )
        return middle

    def _casts(self, centres: Floats, reach: float, criterion: float | None) -> _Casts:
        reach = WHOLE_CAST * min(reach, DEEP_ENOUGH)
        warmth, salt = (_profiles(self.samples, name, centres, reach) for name in ("temperature", "salinity"))
        if not warmth or not all(month for _, month, _ in warmth):
            raise InputError(
                f"{self._origin}: a station needs profiles that reach {reach:.0f} m, each with a `date` or a `month`."
            )
        for year, month, day in _out_of_season(warmth):
            date, top = f"{year}-{month:02}" + f"-{day:02}" * bool(day), warmth.pop((year, month, day))[0]
            self.notes.append(
                f"Warning: the profile of {date} has {top:.1f} degC at the top, far from the others of its month, and "
                "is left out. Check whether its day and month are swapped."
            )
        times, temperature = list(warmth), np.array(list(warmth.values()))
        density, mixed = (
            potential_density(temperature, _at(times, salt) if salt else None, centres),
            np.zeros(len(times)),
        )
        first, seabeds = np.arange(len(times) + 1) * len(centres), np.full(len(times), self.grid.depth.item())
        if (given := self.samples.of.get("mixed_layer")) is not None and given["month"].all():
            means = {
                time: its["value"].mean(keepdims=True) for time, its in groups(given, "year", "month", "day").items()
            }
            mixed, origin = np.minimum(_at(times, means)[:, 0], seabeds), "is as given"
        else:
            criterion = criterion or (CAST_CRITERION if any(year for year, _, _ in times) else MEAN_CRITERION)
            find_mixed_layers(np.tile(centres, len(times)), -density.ravel(), first, seabeds, criterion, mixed)
            origin = f"ends {criterion:g} kg m-3 denser than at 10 m"
        self.notes.append(
            f"{len(times)} profile(s) from {self._origin}, {'with' if salt else 'without'} salinity. Their mixed layer "
            f"{origin}, and is {mixed.min():.0f} to {mixed.max():.0f} m deep."
        )
        months = np.unique([month for _, month, _ in times])
        if (gap := np.diff(months, append=months[0] + 12).max() - 1) > LONGEST_UNSEEN_SEASON:
            self.notes.append(f"Warning: {gap} months in a row have no profile in any year, and are interpolated.")
        return _Casts(times, np.column_stack([temperature, density, mixed]))

    def _follow(self, casts: _Casts, repeats: bool, calendar: str) -> None:
        """Set the records: by date if the casts span enough years, and otherwise of their mean year."""
        years = [year for year, _, _ in casts.times]
        first, last = years[0] + (casts.times[0][1] > 3), years[-1] - (casts.times[-1][1] < 10)
        self.times: list[Date] | Climatology
        if repeats or not all(years) or last - first + 1 < FEWEST_YEARS:
            self.times, first, last = Climatology(YEAR // DAYS_BETWEEN_RECORDS), SOME_YEAR, SOME_YEAR + USUAL_YEARS - 1
            self._rows = _round_the_year(*casts, np.arange(self.times.records) / self.times.records)
            self.notes.append("Their mean year repeats.")
        else:
            start, end = (cftime.datetime(year, 1, 1, calendar=calendar) for year in (years[0], years[-1] + 1))
            days = np.arange(0, (end - start).days + DAYS_BETWEEN_RECORDS, DAYS_BETWEEN_RECORDS)
            self.times = [start + timedelta(days=day) for day in days.tolist()]
            firsts = (cftime.datetime(year, month, 1, calendar=calendar) for year, month, _ in casts.times)
            known = np.array([(one - start).days for one in firsts]) + [(day or 15.5) - 0.5 for *_, day in casts.times]
            order, edges = np.argsort(known), np.r_[-np.inf, np.sort(known), np.inf]
            is_unseen = np.diff(edges)[np.searchsorted(edges, days) - 1] > LONGEST_GAP
            seen = np.transpose([np.interp(days, known[order], values[order]) for values in casts.rows.T])
            usual = _round_the_year(*casts, np.array([(time.dayofyr - 1) / YEAR for time in self.times]))
            self._rows = np.where(is_unseen[:, None], usual, seen)
            self.notes.append(
                f"They are followed by date from {years[0]} to {years[-1]}. Their mean year fills gaps of over "
                f"{LONGEST_GAP} days, which are {is_unseen.mean():.0%} of that time."
            )
        ends = max(first, last + 1 - USUAL_YEARS), last + 1
        self.period = tuple(cftime.datetime(year, 1, 1, calendar=calendar) for year in ends)

    def read(self, record: int, window: Window) -> OceanRecord:
        row, layers = self._rows[record, :, None, None], self.grid.max_layers
        still = np.zeros((layers, 1, 2)), np.zeros((layers, 2, 1))
        return OceanRecord(*still, row[:layers], mixed_layer=row[-1], density=row[layers:-1])


def _interfaces(depth: float, top: float) -> Floats:
    edges = [0.0]
    while edges[-1] < depth:
        thickening = THICKENING * (edges[-1] + 2 * max(0.0, edges[-1] - THICKENING_BELOW))
        edges.append(edges[-1] + min(top + thickening, depth / 4))
    return np.r_[np.array(edges[:-1]) * depth / edges[-1], depth]


def _profiles(samples: Samples, name: str, centres: Floats, reach: float) -> dict[tuple[int, ...], Floats]:
    """Those that are deep enough, on the layers. Below its end, each runs parallel to the mean of the deeper ones."""
    if name not in samples.of or not len(its := samples.of[name][np.isfinite(samples.of[name]["depth"])]):
        return {}
    casts = {time: means_by(cast, "depth") for time, cast in groups(its, "year", "month", "day").items()}
    casts = {time: cast for time, cast in casts.items() if cast[0][-1] >= reach}
    if not casts:
        return {}
    values = np.array([np.interp(centres, *cast) for cast in casts.values()])
    is_seen = np.array([depths[-1] for depths, _ in casts.values()])[:, None] >= centres[1:]
    steps = np.diff(values)
    usual = (steps * is_seen).sum(axis=0) / np.maximum(is_seen.sum(axis=0), 1)
    values[:, 1:] += np.cumsum(np.where(is_seen | ~is_seen.any(axis=0), 0, usual - steps), axis=1)
    return dict(zip(casts, values, strict=True))


def _out_of_season(casts: dict[tuple[int, ...], Floats]) -> list[tuple[int, ...]]:
    """One winter's cast that is dated in summer would mix the whole column then."""
    times, tops = np.array(list(casts)), np.array([cast[0] for cast in casts.values()])
    is_odd = np.zeros(len(tops), bool)
    for its in (its for month in range(1, 13) if (its := times[:, 1] == month).sum() >= FEWEST_TO_JUDGE):
        misses = np.abs(tops[its] - np.median(tops[its]))
        is_odd[its] = misses > max(ODD_DEGREES, ODD_DEVIATIONS * np.median(misses))
    return list(map(tuple, times[is_odd].tolist()))


def _at(times: list[tuple[int, ...]], known: dict[tuple[int, ...], Floats]) -> Floats:
    """What is known at each time, or else what is usual for its season."""
    usual = _round_the_year(list(known), np.array(list(known.values())), np.array(_seasons(times)))
    return np.array([known.get(time, other) for time, other in zip(times, usual, strict=True)])


def _seasons(times: list[tuple[int, ...]]) -> list[float]:
    return [(month - 1 + ((day or 16) - 0.5) / 31) / 12 for _, month, day in times]


def _round_the_year(times: list[tuple[int, ...]], rows: Floats, seasons: Floats) -> Floats:
    """The means of each calendar month, interpolated to some shares of the year."""
    months = np.array([month for _, month, _ in times])
    means = [np.c_[_seasons(times), rows][months == month].mean(axis=0) for month in np.unique(months)]
    known, *columns = np.transpose(means)
    return np.transpose([np.interp(seasons, known, values, period=1) for values in columns])
