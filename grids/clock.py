"""Model time: whole steps from a start date, in the ocean's calendar. All times are UTC."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any, TypeAlias

import cftime

Date: TypeAlias = Any  # a cftime.datetime
DAY = 86400.0  # s
DAYS_PER_YEAR = 365.0  # for rates given per year


@dataclass(frozen=True)
class Moment:
    """The middle of a step, where its forcing is taken."""

    step: int
    seconds: float  # since the start
    date: Date
    year_fraction: float  # 0 on 1 January
    days: float  # since the midnight before the start


@dataclass(frozen=True)
class Clock:
    """A period cut into equal steps, a whole number of them to a day."""

    start: Date
    step_seconds: float
    steps: int

    @property
    def step_days(self) -> float:
        return self.step_seconds / DAY

    @property
    def steps_per_day(self) -> int:
        return round(DAY / self.step_seconds)

    @property
    def end(self) -> Date:
        return self.date(self.steps)

    def date(self, steps: float) -> Date:
        """The date after so many steps."""
        return self.start + timedelta(seconds=steps * self.step_seconds)

    def moment(self, step: int) -> Moment:
        """The middle of a step, counted from 0."""
        date, seconds = self.date(step + 0.5), (step + 0.5) * self.step_seconds
        return Moment(step, seconds, date, year_fraction(date), self.days(step + 0.5))

    def days(self, steps: float) -> float:
        """The time after so many steps, in days since the midnight before the start."""
        return (steps * self.step_seconds + self.start.hour * 3600 + self.start.minute * 60 + self.start.second) / DAY


@cache
def _year(year: int, calendar: str) -> tuple[Date, timedelta]:
    first = cftime.datetime(year, 1, 1, calendar=calendar)
    return first, cftime.datetime(year + 1, 1, 1, calendar=calendar) - first


def year_fraction(date: Date) -> float:
    """How much of its year has passed."""
    first, length = _year(date.year, date.calendar)
    return (date - first) / length


def seasonal(monthly: Sequence[Any] | Any, fraction_of_year: float) -> Any:
    """Twelve mid-month values (numbers or arrays), interpolated linearly around the year."""
    month, weight = divmod(fraction_of_year * 12 - 0.5, 1.0)
    return (1 - weight) * monthly[int(month) % 12] + weight * monthly[(int(month) + 1) % 12]


def short(date: Date) -> str:
    """A date as it is shown to users."""
    return date.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
