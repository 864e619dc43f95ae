"""Find a threshold among the values of all ranks without passing them all around."""

from typing import Any

import numpy as np

from grids.parallel.ranks import Ranks

_SAMPLES = 16


def nth_smallest(values: np.ndarray, n: int, ranks: Ranks) -> Any:
    """Counting from 1. Each rank's values are finite, real or complex, and in order. No two are equal."""
    while ranks.size > 1:
        stride = len(values) // _SAMPLES + 1
        samples = np.full(_SAMPLES, np.inf, values.dtype)
        samples[: len(values[::-stride])] = values[::-stride]
        pivots = np.sort(ranks.stacked(samples), axis=None)
        mine = np.searchsorted(values, pivots, side="right")
        everyones = ranks.combined(mine, "SUM")
        above = int(np.searchsorted(everyones, n))
        if everyones[above] == n:
            return pivots[above]
        passed_here, passed = (mine[above - 1], everyones[above - 1]) if above else (0, 0)
        values, n = values[passed_here : np.searchsorted(values, pivots[above])], n - passed
    return values[n - 1]
