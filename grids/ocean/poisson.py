"""The smallest change to a 2-D flow that leaves no column gaining or losing water."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from grids.core.arrays import Floats, Ints


class Poisson:
    """Factorised once for given faces.

    Both arguments are per column and side. `conductance` (m) is a face's area over the distance across it.
    A face that conducts but has no neighbour (-1) is open sea, where the potential is zero.
    """

    def __init__(self, neighbours: Ints, conductance: Floats) -> None:
        count = len(neighbours)
        inner = (neighbours >= 0) & (conductance > 0)
        links = coo_array((conductance[inner], (np.nonzero(inner)[0], neighbours[inner])), shape=(count, count))
        diagonal = conductance.sum(axis=1)

        # In a closed basin the potential is known only up to a constant, so tie one column down.
        _, basin = connected_components(links, directed=False)
        is_open = np.bincount(basin, np.where(inner, 0, conductance).sum(axis=1)) > 0
        tied = np.unique(basin, return_index=True)[1][~is_open]
        diagonal[tied] += np.maximum(diagonal[tied], 1.0)
        self._factors = splu((diags_array(diagonal) - links).tocsc())

    def potential(self, outflow: Floats) -> Floats:
        """The potential (m2/s) that cancels each column's net outflow (m3/s), then a zero for "no column"."""
        return np.append(self._factors.solve(-outflow), 0.0)


def outward_velocity(potential: Floats, columns: Ints, neighbours: Ints, spacing: Floats) -> Floats:
    """The flow (m/s) down a potential, out of each side of some columns."""
    return (potential[columns, None] - potential[neighbours[columns]]) / spacing[columns]
