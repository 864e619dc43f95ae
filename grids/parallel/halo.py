"""The copies that a rank keeps of its neighbours' columns."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from grids.core.arrays import Floats, Ints, ranges
from grids.geometry import Grid
from grids.parallel.ranks import Ranks

HALO_WIDTH = 2  # advection looks two cells upstream


@dataclass(frozen=True)
class Halo:
    """Which rows of a local array (columns, or cells) each neighbouring rank copies, and which it owns."""

    ranks: Ranks
    lent: dict[int, Ints]
    borrowed: dict[int, slice]

    def update(self, array: np.ndarray) -> None:
        """Overwrite the halo's rows with their owners' values."""
        if self.lent:
            self.ranks.swap(
                {rank: array.take(rows, axis=0) for rank, rows in self.lent.items()},
                {rank: array[rows] for rank, rows in self.borrowed.items()},
            )

    def add_to_owners(self, array: Floats) -> None:
        """Add the halo's rows to their owners'. Exact, so long as one rank alone makes each number non-zero."""
        if self.lent:
            received = {rank: np.empty((len(rows), *array.shape[1:])) for rank, rows in self.lent.items()}
            self.ranks.swap({rank: array[rows] for rank, rows in self.borrowed.items()}, received)
            for rank, rows in self.lent.items():
                array[rows] += received[rank]

    def of_cells(self, first_cell: Ints) -> "Halo":
        """The same halo for arrays of cells, given where each column starts and the last one ends."""
        return Halo(
            self.ranks,
            {rank: ranges(first_cell[rows], np.diff(first_cell)[rows]) for rank, rows in self.lent.items()},
            {rank: slice(first_cell[rows.start], first_cell[rows.stop]) for rank, rows in self.borrowed.items()},
        )


def local_columns(grid: Grid, owner: Ints, ranks: Ranks) -> tuple[Ints, Halo]:
    """This rank's wet columns followed by its halo's, and the plan for exchanging them."""

    def near(rank: int) -> np.ndarray:
        theirs = grid.to_map(owner == rank, land=False)
        return maximum_filter(theirs, size=2 * HALO_WIDTH + 1, mode="constant")[grid.wet]

    mine = np.flatnonzero(owner == ranks.rank)
    near_me = near(ranks.rank) & (owner != ranks.rank)
    pieces, lent, borrowed = [mine], {}, {}
    for rank in np.unique(owner[near_me]).tolist():
        start = sum(map(len, pieces))
        pieces.append(np.flatnonzero(near_me & (owner == rank)))
        borrowed[rank] = slice(start, start + len(pieces[-1]))
        lent[rank] = np.flatnonzero(near(rank)[mine])
    return np.concatenate(pieces), Halo(ranks, lent, borrowed)
