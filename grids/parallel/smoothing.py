"""Means over the water around each column, within a distance that does not depend on the grid."""

import math
from functools import cached_property, reduce

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from grids.core.arrays import Floats
from grids.parallel.subdomain import Subdomain
from grids.space.geometry import Grid

PASSES = 2  # one would leave a spike at a point source, whose height depends on the cells' size


class Smoother:
    """Implicit diffusion, which keeps totals, makes no new extremes and does not cross land.

    In open water it spreads a point over a root-mean-square distance of `reach` (m).
    """

    def __init__(self, grid: Grid, reach: float) -> None:
        self._area, inner = grid.area, grid.neighbours >= 0
        conductance = np.where(inner, grid.face_width / grid.face_spacing, 0.0) * reach**2 / (4 * PASSES)
        links = coo_array(
            (conductance[inner], (np.nonzero(inner)[0], grid.neighbours[inner])), shape=(grid.wet_count,) * 2
        )
        self._factors = splu((diags_array(grid.area + conductance.sum(axis=1)) - links).tocsc(), "MMD_AT_PLUS_A")

    def __call__(self, fields: Floats) -> Floats:
        """`fields` are (wet column, quantity), as amounts per area or concentrations."""
        for _ in range(PASSES):
            fields = self._factors.solve(self._area[:, None] * fields)
        return fields


class SharedSmoother:
    """The same for fields that are spread over ranks. Each rank smooths a few of the quantities, one at a time."""

    def __init__(self, share: Subdomain, reach: float) -> None:
        self._share, self._reach = share, reach

    @cached_property
    def _smooth(self) -> Smoother:
        return Smoother(self._share.grid, self._reach)

    def __call__(self, fields: Floats) -> Floats:
        """`fields` have a row for each owned column."""
        share, ranks = self._share, self._share.ranks
        if share.grid.wet_count == 1:  # nothing to spread to; this rounds as the solver would
            return reduce(lambda values, area: area * values / area, [share.grid.area[0]] * PASSES, fields)
        count = math.prod(fields.shape[1:])
        each = -(-count // ranks.size)
        workers = -(-count // each)
        padded = np.pad(fields.reshape(share.owned, count), ((0, 0), (0, workers * each - count)))
        dealt = padded.reshape(share.owned, workers, each).swapaxes(0, 1).reshape(-1, each)
        arrived = ranks.deal(dealt, share.owned * (np.arange(ranks.size) < workers))
        if is_worker := ranks.rank < workers:
            whole = np.empty_like(arrived)
            whole[share.by_rank] = arrived
            arrived = np.hstack([self._smooth(whole[:, [quantity]]) for quantity in range(each)])[share.by_rank]
        back = ranks.deal(arrived, np.bincount(share.owner, minlength=ranks.size) * is_worker)
        return np.hstack(list(back.reshape(workers, share.owned, each)))[:, :count].reshape(fields.shape)
