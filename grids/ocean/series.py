"""Quantities that change with time alone, from monthly values or a CSV table, as one value a day."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from grids.clock import DAY, Date, row_date, seasonal, short
from grids.core.arrays import Floats
from grids.core.dates import month_number
from grids.core.errors import InputError, listed
from grids.core.text import Row, read_table
from grids.ocean.source import Climatology

TIMES = ("date", "day", "month")
YEAR = 365
LONGEST_SPAN = 200 * YEAR  # days; more is a mistyped year
Limits = Mapping[str, tuple[float, float]]


class Series:
    """`values[name][n]` is at the midnight `times[n]`, or at the fraction n / 365 of every year.

    The columns of `file`, if one is named, replace the monthly values. Both are interpolated linearly.
    """

    def __init__(self, monthly: Mapping[str, Sequence[float]], file: str, limits: Limits, calendar: str) -> None:
        self.times: list[Date] | Climatology = Climatology(YEAR)
        tabled = self._read(Path(file), limits, calendar) if file else {}
        if not tabled and all(len(values) == 1 for values in monthly.values()):
            self.times = Climatology(1)
        if isinstance(self.times, Climatology):
            seasons = [record / YEAR for record in range(self.times.records)]
        else:
            seasons = [(date.dayofyr - 1) / (360 if calendar == "360_day" else YEAR) for date in self.times]
        self.values = {
            name: np.array([seasonal(values, season) if len(values) > 1 else values[0] for season in seasons])
            for name, values in monthly.items()
        } | tabled
        self.notes = [f"{listed(tabled).capitalize()} from {Path(file).name}."] * bool(tabled)

    def _read(self, path: Path, limits: Limits, calendar: str) -> dict[str, Floats]:
        rows = read_table(path, (*TIMES, *limits, "note"), TIMES, {"time": "date", "day_of_year": "day"})
        rows = [row for row in rows if row.cells.keys() & limits.keys()]
        if not rows:
            raise InputError(f"{path} has no values. Add rows below its header, with any of: {listed(limits)}.")
        used = [name for name in TIMES if any(name in row.cells for row in rows)]
        if len(used) != 1:
            raise InputError(f"{path}: time every row in one way, by `date`, `day` of the year or `month`.")
        first = next((row_date(row, "date", calendar) for row in rows if "date" in row.cells), None)
        midnight: Date = first and first.replace(hour=0, minute=0, second=0)
        points = _points(rows, [_day(row, used[0], midnight) for row in rows], limits)
        if not first:
            return {name: np.interp(range(YEAR), at, values, period=YEAR) for name, (at, values) in points.items()}
        opens, closes = max(days[0] for days, _ in points.values()), min(days[-1] for days, _ in points.values())
        if not 1 <= closes - opens <= LONGEST_SPAN:
            span = " to ".join(short(midnight + timedelta(days=day)) for day in (opens, closes))
            raise InputError(f"{path}: its columns all have values from {span}. Give a day to 200 years of them.")
        days = np.arange(np.floor(opens), np.ceil(closes) + 1)
        self.times = [midnight + timedelta(days=day) for day in days.tolist()]
        return {name: np.interp(days, *known) for name, known in points.items()}


def _day(row: Row, column: str, origin: Date) -> float:
    """Since `origin` for a date, and otherwise since the start of the year."""
    if column not in row.cells:
        raise row.mistake(f"`{column}` is empty. Fill it in, or remove the row.")
    if column == "date":
        return float((row_date(row, "date", origin.calendar) - origin).total_seconds() / DAY)
    if column == "day":
        return min(row.needed("day", 1, 366), YEAR + 0.5) - 1
    return ((month_number(row.cells["month"]) or row.needed("month", 1, 12)) - 0.5) * YEAR / 12


def _points(rows: list[Row], days: list[float], limits: Limits) -> dict[str, Any]:
    """Each column's days, in order, and its values. A cell may be empty."""
    found: dict[str, dict[float, float]] = {}
    for row, day in zip(rows, days, strict=True):
        for name in (name for name in limits if name in row.cells):
            value = row.needed(name, *limits[name])
            if found.setdefault(name, {}).setdefault(day, value) != value:
                raise row.mistake(f"an earlier row has another `{name}` for the same time. Remove one.")
    return {name: np.transpose(sorted(values.items())) for name, values in found.items()}
