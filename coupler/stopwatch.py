"""Where a run's time goes."""

from collections import defaultdict
from time import perf_counter


class Stopwatch:
    """Charges the time since the last lap to a phase."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._last = perf_counter()

    def lap(self, phase: str) -> None:
        """`phase` has just ended."""
        now = perf_counter()
        self.seconds[phase] += now - self._last
        self._last = now
