"""Which two records a moment lies between."""

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from grids.core.arrays import Floats
from grids.core.errors import InputError
from grids.files.gridded.times import are_monthly
from grids.ocean.settings import OceanSettings
from grids.ocean.source import Climatology, Dating, OceanSource, dating_of
from grids.space.clock import DAY, DAYS_PER_YEAR, Clock, Date, Moment, Moments, mean_year, short


class Between(NamedTuple):
    """Two records, and the later one's weight."""

    earlier: int
    later: int
    weight: float


class Timeline:
    """A source's records on a run's clock. Refuses a period that they do not cover.

    `settings` are those of the run that reads them. Veros's weather has none.
    """

    def __init__(
        self,
        times: Sequence[Date] | Climatology,
        clock: Clock,
        settings: OceanSettings | None,
        what: str,
        key: str = "ocean",
        dating: Dating | None = None,
        repeat: bool = False,
    ) -> None:
        self._what, self._key = what, key  # for messages
        self._is_for_a_run, (span, is_a_year, _) = settings is not None, dating or Dating()
        settings = settings or OceanSettings()
        self._per_year = times.records if isinstance(times, Climatology) else 0
        self._seconds: list[float] = []
        self._cycle, self._start = 0.0, clock.start
        self.notes: list[str] = []
        if isinstance(times, Climatology) or len(times) == 1:
            return
        self._seconds = [(time - clock.start).total_seconds() for time in times]
        usual = float(np.median(np.diff(self._seconds)))
        year = mean_year(clock.start.calendar) * DAY
        if is_a_year:
            self._cycle = year
        elif repeat or settings.repeat:
            first_to_last = self._seconds[-1] - self._seconds[0]
            self._cycle = first_to_last + usual
            whole_years = round(self._cycle / year) * year
            if whole_years > first_to_last and abs(whole_years - self._cycle) < 3 * DAY:
                self._cycle = whole_years  # or the seasons would slip against the sun
            elif abs(whole_years - self._cycle) < 0.1 * whole_years:
                slip = abs(whole_years - self._cycle) / self._cycle * year / DAY
                table = "ocean" if key == "ocean" else f"{key}.reading"
                self.notes.append(
                    f"Warning: {what[0].lower()}{what[1:]} repeat every {self._cycle / DAY:.4g} days, so their seasons "
                    f"slip against the sun and the spawning by {slip:.2g} days a year. Give whole years; if their "
                    f'months have 30 days, set {table}.calendar = "360_day".'
                )
        elif not (span and span[0] <= clock.start and clock.end <= span[1]):
            self._require_cover(times, clock, usual)
        if settings.longest_gap or not span:
            self._refuse_gaps(times, clock, settings.longest_gap * DAY if settings.longest_gap else 1.5 * usual)

    def _require_cover(self, times: Sequence[Date], clock: Clock, usual: float) -> None:
        # A record stands for the interval around it, as a daily mean stamped at noon does.
        before = after = 0.52 * usual  # half, and a little for periods that differ in length
        if are_monthly(times):
            first, last = times[0], times[-1]
            before = max(before, (first - first.replace(day=1, hour=0, minute=0, second=0)).total_seconds())
            after = max(after, (last.daysinmonth - last.day + 1) * DAY - 3600 * last.hour)
        if not self._is_for_a_run:
            after += min(usual, DAY) / 2  # a download of whole years ends a record before midnight
        if self._seconds[0] - before > 0 or self._seconds[-1] + after < clock.steps * clock.step_seconds:
            raise InputError(
                f"{self._what} run from {short(times[0])} to {short(times[-1])}, which does not cover the run "
                f"from {short(clock.start)} to {short(clock.end)}. Change time.start, time.end or --days, add "
                f"records, or set {self._key}.repeat = true to cycle through them."
            )

    def _refuse_gaps(self, times: Sequence[Date], clock: Clock, longest: float) -> None:
        for before in np.flatnonzero(np.diff(self._seconds) > longest).tolist():
            opens, closes = self._seconds[before : before + 2]
            if self._cycle or (closes > 0 and opens < clock.steps * clock.step_seconds):
                days = np.ceil((closes - opens) / DAY)
                bridge = f", or set ocean.longest_gap = {days:g} to interpolate across the gap"
                raise InputError(
                    f"{self._what} have no record between {short(times[before])} and {short(times[before + 1])}. "
                    f"Add the missing files{bridge * self._is_for_a_run}."
                )

    def signature(self, seconds: float, dates: Sequence[Date] | None = None) -> str:
        """The same for any records that would have led a run the same way up to then. `dates` replace theirs."""
        known = [(date - self._start).total_seconds() for date in dates] if dates and dates[1:] else self._seconds
        used = known if self._cycle else known[: bisect_left(known, seconds) + 1]
        used = used if self._cycle else used[max(bisect_right(used, 0) - 1, 0) :]
        return hashlib.sha256(repr((self._per_year, self._cycle, used)).encode()).hexdigest()[:16]

    def interval(self, earlier: int, later: int) -> float:
        """Seconds from one record to the next; infinite if there is only one."""
        if self._seconds:
            return (self._seconds[later] - self._seconds[earlier]) % (self._cycle or np.inf)
        return DAYS_PER_YEAR * DAY / self._per_year if self._per_year > 1 else np.inf

    def used(self, clock: Clock) -> range:
        """The records that a run will read."""
        if self._per_year or self._cycle or not self._seconds:
            return range(self._per_year or len(self._seconds) or 1)
        return range(self.at(clock.moment(0)).earlier, self.at(clock.moment(clock.steps - 1)).later + 1)

    def at(self, now: Moment) -> Between:
        """The records around a moment."""
        earlier, later, weight = self._around(now)
        return Between(int(earlier), int(later), float(weight))

    def over(self, moments: Moment | Moments) -> tuple[int, int, Floats]:
        """The records around the first of some moments, and the later one's weights for as long as those serve."""
        earlier, later, weights = map(np.ravel, self._around(moments))
        others = np.flatnonzero(earlier != earlier[0])
        return int(earlier[0]), int(later[0]), weights[: others[0]] if len(others) else weights

    def _around(self, now: Moment | Moments) -> tuple[Any, Any, Any]:
        if self._per_year:
            record, weight = divmod(now.year_fraction * self._per_year, 1.0)
            return record % self._per_year, (record + 1) % self._per_year, weight
        if not self._seconds:
            return 0 * now.seconds, 0 * now.seconds, 0 * now.seconds
        edges, count = self._edges, len(self._seconds)
        first, last = edges[0], edges[count - 1]
        time = first + (now.seconds - first) % self._cycle if self._cycle else np.clip(now.seconds, first, last)
        later = np.minimum(edges.searchsorted(time, "right"), count - 1) + (time > last)
        return later - 1, later % count, (time - edges[later - 1]) / (edges[later] - edges[later - 1])

    @cached_property
    def _edges(self) -> Floats:
        """The records' times, and in a cycle that of the first again."""
        return np.array(self._seconds + [self._seconds[0] + self._cycle] * bool(self._cycle))


def timeline_of(source: OceanSource, clock: Clock, settings: OceanSettings) -> Timeline:
    """Files may say themselves that they repeat."""
    what = f"The rows of {settings.boxes.series_file}" if settings.source == "boxes" else "The ocean files"
    what = "The station's profiles" if settings.source == "station" else what
    return Timeline(source.times, clock, settings, what, dating=dating_of(source))
