"""Land-aware bilinear weights between points and the four columns around them.

Positions are in grid units: the centre of column (j, i) is at x = i, y = j. A point belongs to the square
between four centres, and a square to the rank that owns its first wet corner. Fields have the shape
(columns + 1, sheets, 8): a sheet is eight quantities sampled at once, and the last row stands for land.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grids.core.arrays import Bools, Floats, Ints
from grids.core.compiled import inlined, kernel
from grids.core.lanes import WIDTH, Lanes, add_to, aligned_zeros, load, store
from grids.mesh import Mesh


class Squares(NamedTuple):
    """Look-up maps, with a rim of land: grid point (j, i), and the square north-east of it, are at [j+1, i+1]."""

    column: Ints  # the local column at a grid point, or `land`, or -1 for water beyond the halo
    open_sea: Bools  # by side, at a grid point
    rank: Ints  # the owner of a square
    land: int


class Stencil(NamedTuple):
    """The corners around a point: south-west, south-east, north-west, north-east."""

    columns: tuple[int, int, int, int]
    weights: tuple[float, float, float, float]  # zero on land, summing to one
    east: float  # the point's place in its square, 0 to 1
    north: float
    scale: float  # what the plain bilinear weights were multiplied by to make up for land


def squares_of(mesh: Mesh) -> Squares:
    """The look-up maps for one rank."""
    grid, land = mesh.grid, mesh.column_count
    owner = np.pad(grid.to_map(mesh.owner, land=-1), 1, constant_values=-1)
    rank = owner[1:, 1:]
    for corner in (owner[1:, :-1], owner[:-1, 1:], owner[:-1, :-1]):
        rank = np.where(corner >= 0, corner, rank)
    column = np.pad(grid.to_map(mesh.local_index[:-1], land=land), 1, constant_values=land)
    return Squares(column, np.pad(grid.to_map(grid.open_sea.T, land=False), ((0, 0), (1, 1), (1, 1))), rank, land)


def new_field(mesh: Mesh, sheets: int) -> Floats:
    """Zeros to `gather` from."""
    return aligned_zeros(mesh.column_count + 1, sheets, WIDTH)


@inlined
def column_at(squares: Squares, x: float, y: float) -> int:
    """The column whose cell holds a point, which may lie up to one cell outside the grid."""
    return squares.column[math.floor(y + 0.5) + 1, math.floor(x + 0.5) + 1]


@inlined
def is_open_sea(squares: Squares, x: float, y: float, side: int) -> bool:
    """Whether that side of the cell that holds a point is an open boundary."""
    return bool(squares.open_sea[side, math.floor(y + 0.5) + 1, math.floor(x + 0.5) + 1])


@inlined
def rank_at(squares: Squares, x: float, y: float) -> int:
    """The owner of the square that holds a point."""
    return squares.rank[math.floor(y) + 1, math.floor(x) + 1]


@inlined
def locate(squares: Squares, x: float, y: float) -> Stencil:
    """The corners and weights for a point in a wet cell."""
    i, j = math.floor(x), math.floor(y)
    east, north = x - i, y - j
    at, land = squares.column, squares.land
    corners = (at[j + 1, i + 1], at[j + 1, i + 2], at[j + 2, i + 1], at[j + 2, i + 2])
    a = (1 - east) * (1 - north) * (corners[0] != land)
    b = east * (1 - north) * (corners[1] != land)
    c = (1 - east) * north * (corners[2] != land)
    d = east * north * (corners[3] != land)
    scale = 1 / (a + b + c + d)
    return Stencil(corners, (a * scale, b * scale, c * scale, d * scale), east, north, scale)


@inlined
def home_column(squares: Squares, stencil: Stencil) -> int:
    """The square's first wet corner. All points with the same home are on one rank."""
    a, b, c, d = stencil.columns
    land = squares.land
    return a if a != land else b if b != land else c if c != land else d


@inlined
def gather(field: Floats, sheet: int, stencil: Stencil) -> Lanes:
    """A sheet's values at a point."""
    value = stencil.weights[0] * load(field, (stencil.columns[0], sheet, 0))
    for corner in range(1, 4):
        value += stencil.weights[corner] * load(field, (stencil.columns[corner], sheet, 0))
    return value


@inlined
def gradient(squares: Squares, field: Floats, sheet: int, stencil: Stencil) -> tuple[Lanes, Lanes]:
    """The exact slope of `gather` along x and y, per grid unit. Land neither attracts nor repels."""
    value = gather(field, sheet, stencil)
    sw, se, nw, ne = stencil.columns
    a = (load(field, (sw, sheet, 0)) - value) * (stencil.scale * (sw != squares.land))
    b = (load(field, (se, sheet, 0)) - value) * (stencil.scale * (se != squares.land))
    c = (load(field, (nw, sheet, 0)) - value) * (stencil.scale * (nw != squares.land))
    d = (load(field, (ne, sheet, 0)) - value) * (stencil.scale * (ne != squares.land))
    return (
        (b - a) * (1 - stencil.north) + (d - c) * stencil.north,
        (c - a) * (1 - stencil.east) + (d - b) * stencil.east,
    )


@inlined
def scatter(corner_totals: Floats, sheet: int, stencil: Stencil, amount: Lanes) -> None:
    """Share an amount among the corners: the transpose of `gather`."""
    for corner in range(4):
        add_to(corner_totals, (stencil.columns[corner], corner, sheet, 0), stencil.weights[corner] * amount)


class Deposit:
    """Sums of scattered amounts that do not depend on the partition.

    Each column keeps a total for each of its four squares. One rank fills it, in the order of the points' ids.
    """

    def __init__(self, mesh: Mesh, sheets: int) -> None:
        self._mesh = mesh
        self.corner_totals = aligned_zeros(mesh.column_count + 1, 4, sheets, WIDTH)
        self._sums = new_field(mesh, sheets)
        self._on_the_way: Callable[[], None] | None = None

    def send(self) -> None:
        """Say that the scattering is over, so that the halo's share can travel while other work is done."""
        self._on_the_way = self._on_the_way or self._mesh.halo.add_to_owners(self.corner_totals)

    def collect(self) -> Floats:
        """What each owned column has received since the last call."""
        finish, self._on_the_way = self._on_the_way or self._mesh.halo.add_to_owners(self.corner_totals), None
        finish()
        _add_squares(self.corner_totals, self._sums)
        return self._sums


@kernel
def _add_squares(corner_totals: Floats, sums: Floats) -> None:
    for column in range(len(sums)):
        for sheet in range(sums.shape[1]):
            store(sums, (column, sheet, 0), 0.0)
            for corner in range(4):
                add_to(sums, (column, sheet, 0), load(corner_totals, (column, corner, sheet, 0)))
                store(corner_totals, (column, corner, sheet, 0), 0.0)
