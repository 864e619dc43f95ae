"""The wet columns that one rank owns, and the ways from them to the whole grid that do not depend on the partition."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from grids.core.arrays import Floats, Ints, ranges
from grids.core.compiled import kernel
from grids.parallel.ranks import Ranks
from grids.space.geometry import Grid

_FOLDS = 3


class Subdomain:
    """`owner` is the rank of each wet column. Arrays per owned column are in the grid's order."""

    def __init__(self, grid: Grid, ranks: Ranks, owner: Ints) -> None:
        self.grid, self.ranks, self.owner = grid, ranks, owner
        self.owned_index = np.flatnonzero(owner == ranks.rank)
        self.owned = len(self.owned_index)

    def gather_columns(self, values: np.ndarray) -> np.ndarray:
        """On the root, the owners' rows in the order of the wet columns; elsewhere no rows."""
        return self._gather(values[: self.owned], None)

    @cached_property
    def by_rank(self) -> Ints:
        """The wet columns, one rank's after another's."""
        return np.argsort(self.owner, kind="stable")

    def _gather(self, values: np.ndarray, rows_per_column: Ints | None) -> np.ndarray:
        if self.ranks.size == 1:
            return values.copy()
        counts = np.bincount(self.owner, rows_per_column, self.ranks.size).astype(int)
        arrived, places = self.ranks.rows_to(0, values, counts), self.by_rank
        if not self.ranks.is_root:
            return arrived
        if rows_per_column is not None:
            places = ranges((np.cumsum(rows_per_column) - rows_per_column)[places], rows_per_column[places])
        whole = np.empty_like(arrived)
        whole[places] = arrived
        return whole

    def rows_for(self, other: "Subdomain", values: np.ndarray) -> np.ndarray:
        """The owners' rows, as the ranks of another partition hold them."""
        arrived = self.ranks.deliver(values, other.owner[self.owned_index])
        rows = np.empty_like(arrived)  # both sides list their rows in the grid's order, so the parcels need no labels
        rows[np.argsort(self.owner[other.owned_index], kind="stable")] = arrived
        return rows

    def counts_everywhere(self, counts: Ints) -> Ints:
        """Integers per owned column, as one per wet column on every rank."""
        whole = np.zeros(self.grid.wet_count, np.int32)
        whole[self.owned_index] = counts
        return self.ranks.combined(whole, "SUM").astype(np.int64)

    def totals(self, arrays: Sequence[Floats]) -> list[Floats]:
        """On every rank, each array's sum over all ranks' rows, of which there is at most one to a wet column.

        Each number is split into parts that are multiples of a few common powers of two. Those add up without
        rounding, and so in any order (Demmel and Nguyen 2013).
        """
        if self.ranks.size == self.grid.wet_count == 1:
            return [np.array(array[0], float) for array in arrays]
        ends = list(accumulate(math.prod(array.shape[1:]) for array in arrays))
        spans = [slice(*span) for span in pairwise([0, *ends])]
        flat = [
            np.ascontiguousarray(array, float).reshape(len(array), span.stop - span.start)
            for array, span in zip(arrays, spans, strict=True)
        ]
        largest, parts = np.zeros(ends[-1]), np.zeros((ends[-1], _FOLDS))
        for array, span in zip(flat, spans, strict=True):
            _find_largest(array, largest[span])
        exponents = np.frexp(self.ranks.combined(largest, "MAX"))[1][:, None] + self._fold_exponents
        rounders = np.ldexp(1.5, np.minimum(np.maximum(exponents, -1022), 1022))
        for array, span in zip(flat, spans, strict=True):
            _add_parts(array, rounders[span], parts[span])
        sums = self.ranks.combined(parts, "SUM")[:, ::-1].sum(axis=1)
        return [sums[span].reshape(array.shape[1:]) for array, span in zip(arrays, spans, strict=True)]

    @cached_property
    def _fold_exponents(self) -> Ints:
        headroom = self.grid.wet_count.bit_length() + 1  # bits
        return headroom - (52 - headroom) * np.arange(_FOLDS)

    def total(self, array: Floats) -> Floats:
        """As `totals`, for one array."""
        return self.totals([array])[0]


@kernel
def _find_largest(array: Floats, largest: Floats) -> None:
    for row in range(len(array)):
        for place in range(len(largest)):
            size = abs(array[row, place])
            largest[place] = size if size > largest[place] else largest[place]


@kernel
def _add_parts(array: Floats, rounders: Floats, parts: Floats) -> None:
    for row in range(len(array)):
        for place in range(len(parts)):
            rest = array[row, place]
            for fold in range(_FOLDS if rest != 0 else 0):
                part = (rounders[place, fold] + rest) - rounders[place, fold]
                parts[place, fold] += part
                rest -= part
