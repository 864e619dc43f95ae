"""Share the wet columns among ranks, in compact pieces of about equal work."""

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.geometry import Grid

_CUT_DIRECTIONS = np.linspace(0, np.pi, 24, endpoint=False)


def partition(grid: Grid, ranks: int, work: list[Floats] | None = None) -> Ints:
    """The rank that owns each wet column.

    `work` lists each kind of work, per wet column; by default there is one kind, the wet cells. Ranks wait for
    each other after every kind, so each is balanced separately, as far as straight cuts allow.
    """
    kinds = np.array(work if work else [grid.layer_counts], dtype=float)
    owner = np.zeros(grid.wet_count, dtype=np.int64)
    pending = [(np.arange(grid.wet_count), 0, ranks)]
    while pending:
        columns, first, count = pending.pop()
        if count == 1 or len(columns) <= 1:
            owner[columns] = first
            continue
        half = count // 2
        low, high = _best_cut(grid, columns, kinds, half, count)
        pending += [(low, first, half), (high, first + half, count - half)]
    return owner


def slowest(owner: Ints, work: list[Floats]) -> float:
    """The time that a step takes under a partition: the busiest rank's share of each kind of work."""
    return float(sum(np.bincount(owner, kind).max() for kind in work))


def _best_cut(grid: Grid, columns: Ints, kinds: Floats, low_ranks: int, ranks: int) -> tuple[Ints, Ints]:
    """The straight cut for which the slower side of each kind of work, plus the halo, costs least."""
    j, i = grid.wet_j[columns], grid.wet_i[columns]
    share = low_ranks / ranks
    # A long cut makes slivers of every piece that is cut from it later, so it counts for more with many ranks.
    halo_column_cost = 0.3 * kinds[0, columns].mean() * np.sqrt(ranks / 2)
    best = (np.inf, columns, columns)
    for angle in _CUT_DIRECTIONS:
        position = i * np.cos(angle) + j * np.sin(angle)
        order = np.argsort(position, kind="stable")
        below = np.cumsum(kinds[:, columns[order]], axis=1)
        slower = np.maximum(below / share, (below[:, -1:] - below) / (1 - share)).sum(axis=0)[:-1]
        along = position[order]
        on_the_cut = np.searchsorted(along, along + 1) - np.searchsorted(along, along - 1)
        cost = slower + 2 * halo_column_cost * on_the_cut[:-1]
        cut = int(np.argmin(cost))
        if cost[cut] < best[0]:
            best = (cost[cut], columns[order[: cut + 1]], columns[order[cut + 1 :]])
    return best[1], best[2]
