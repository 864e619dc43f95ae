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
        self._began = self._last = perf_counter()
        self._waited_before = self._waited = ranks.waited

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._began

    def lap(self, phase: str) -> None:
        """`phase` has just ended."""
        now, waited = perf_counter(), self._ranks.waited
        self.working[phase] += (now - self._last) - (waited - self._waited)
        self._last, self._waited = now, waited
        name_phase(phase)

    def charge(self, seconds: Mapping[str, float]) -> None:
        """Phases that a tape has timed since the last lap."""
        for phase, spent in seconds.items():
            self.working[phase] += spent
            self._last += spent

    def report(self) -> list[str]:
        """A table of seconds per phase. A phase's imbalance is its slowest rank's excess over the mean."""
        mine = {**self.working, "all work": sum(self.working.values()), "waiting": self._waited - self._waited_before}
        everyones = self._ranks.from_all(mine)
        lines = [f"{'Seconds in':<14}{'mean':>9}{'slowest':>9}{'imbalance':>11}"]
        for phase in mine:
            seconds = np.array([theirs.get(phase, 0.0) for theirs in everyones])
            imbalance = "" if phase == "waiting" or not seconds.any() else f"{seconds.max() / seconds.mean() - 1:.0%}"
            lines.append(f"{phase:<14}{seconds.mean():>9.2f}{seconds.max():>9.2f}{imbalance:>11}")
        return lines
