"""Where a run's time goes."""

from collections import defaultdict
from collections.abc import Mapping
from time import perf_counter

import numpy as np

from grids.core.tape import name_phase
from grids.parallel.ranks import Ranks


class Stopwatch:
    """Charges the time since the last lap to a phase, apart from what was spent waiting for other ranks."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks
        self.working: dict[str, float] = defaultdict(float)
        self._began, self._last, self._waited_before = perf_counter(), self.busy(), ranks.waited

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._began

    def busy(self) -> float:
        """A clock that stands still while this rank waits."""
        return perf_counter() - self._ranks.waited

    def lap(self, phase: str) -> None:
        """`phase` has just ended."""
        before, self._last = self._last, self.busy()
        self.working[phase] += self._last - before
        name_phase(phase)

    def charge(self, seconds: Mapping[str, float]) -> None:
        """Phases that a tape has timed since the last lap."""
        for phase, spent in seconds.items():
            self.working[phase] += spent
            self._last += spent

    def report(self) -> list[str]:
        """A table of seconds per phase. A phase's imbalance is its slowest rank's excess over the mean."""
        waited = self._ranks.waited - self._waited_before
        mine = {**self.working, "all work": sum(self.working.values()), "waiting": waited}
        everyones = self._ranks.from_all(mine)
        lines = [f"{'Seconds in':<14}{'mean':>9}{'slowest':>9}{'imbalance':>11}"]
        for phase in mine:
            seconds = np.array([theirs.get(phase, 0.0) for theirs in everyones])
            imbalance = "" if phase == "waiting" or not seconds.any() else f"{seconds.max() / seconds.mean() - 1:.0%}"
            lines.append(f"{phase:<14}{seconds.mean():>9.2f}{seconds.max():>9.2f}{imbalance:>11}")
        return lines
