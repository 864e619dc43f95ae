"""Land-aware bilinear weights between points and the four columns around them, for one point or for eight at once.

Positions are in grid units: the centre of column (j, i) is at x = i, y = j. A point belongs to the square between
four centres, and a square's host is its first wet corner. Fields have the shape (rows, sheets, 8): a sheet is eight
quantities sampled at once, and one row stands for land.
"""

from typing import Any, NamedTuple

import numpy as np

from grids.core.arrays import Floats, Record, Records
from grids.core.batches import Wholes, add_row, each, row_of, whole
from grids.core.compiled import inlined
from grids.core.lane_maths import Truths, floor, where
from grids.core.lanes import Lanes

CORNERS = ("south_west", "south_east", "north_west", "north_east")
OPEN_SEA = 1 << len(CORNERS)
SQUARE = np.dtype(
    [
        *((corner, np.int32) for corner in CORNERS),  # rows of a field
        ("host", np.int32),  # among this rank's
        ("rank", np.int32),  # that owns the host
        ("flags", np.int32),  # a bit for each wet corner; then, from OPEN_SEA, for the south-west cell's open sides
    ]
)

Weights = tuple[Lanes, Lanes, Lanes, Lanes]


class Squares(NamedTuple):
    """The square north-east of grid point (j, i) is at (j + 1) * width + i + 1, so there is a rim of land."""

    table: Records
    width: int


class Stencil(NamedTuple):
    """The corners around a point, in the order of CORNERS."""

    columns: tuple[Wholes, Wholes, Wholes, Wholes]
    weights: Weights  # zero on land, summing to one
    host: Wholes
    flags: Wholes
    east: Lanes  # the point's place in its square, 0 to 1
    north: Lanes
    scale: Lanes  # what the plain bilinear weights were multiplied by to make up for land


@inlined
def square_at(squares: Squares, x: Lanes, y: Lanes) -> Record:
    """The square that holds a point."""
    return each(squares.table, (whole((floor(y) + 1) * squares.width + (floor(x) + 1)),))


@inlined
def column_at(squares: Squares, x: Lanes, y: Lanes) -> Wholes:
    """The row of the column whose cell holds a point of this rank's."""
    return square_at(squares, x + 0.5, y + 0.5).south_west


@inlined
def cell_flags(squares: Squares, x: Lanes, y: Lanes) -> Wholes:
    """Of the cell that holds a point, which may lie up to one cell outside the grid."""
    return square_at(squares, x + 0.5, y + 0.5).flags


@inlined
def is_land(flags: Wholes) -> Truths:
    return (flags & 1) == 0


@inlined
def is_open_sea(flags: Wholes, side: int) -> Truths:
    """Whether that side of a cell is an open boundary."""
    return (flags & (OPEN_SEA << side)) != 0


@inlined
def _in_water(flags: Wholes, weights: Weights) -> Weights:
    a, b, c, d = weights
    return (
        where((flags & 1) != 0, a, 0.0),
        where((flags & 2) != 0, b, 0.0),
        where((flags & 4) != 0, c, 0.0),
        where((flags & 8) != 0, d, 0.0),
    )


@inlined
def locate(squares: Squares, x: Lanes, y: Lanes) -> Stencil:
    """The corners and weights for a point in a wet cell."""
    square, east, north = square_at(squares, x, y), x - floor(x), y - floor(y)
    flags, west, south = square.flags, 1 - east, 1 - north
    a, b, c, d = _in_water(flags, (west * south, east * south, west * north, east * north))
    scale = 1 / (a + b + c + d)
    corners = (square.south_west, square.south_east, square.north_west, square.north_east)
    return Stencil(corners, (a * scale, b * scale, c * scale, d * scale), square.host, flags, east, north, scale)


@inlined
def _blend(field: Floats, sheet: int, stencil: Stencil, weights: Weights) -> Any:
    sw, se, nw, ne = stencil.columns
    a, b = row_of(field, (sw, sheet, 0)), row_of(field, (se, sheet, 0))
    c, d = row_of(field, (nw, sheet, 0)), row_of(field, (ne, sheet, 0))

    def one(n: int) -> Lanes:
        return (weights[0] * a[n] + weights[1] * b[n]) + (weights[2] * c[n] + weights[3] * d[n])

    return one(0), one(1), one(2), one(3), one(4), one(5), one(6), one(7)


@inlined
def gather(field: Floats, sheet: int, stencil: Stencil) -> Any:
    """A sheet's eight quantities at a point."""
    return _blend(field, sheet, stencil, stencil.weights)


@inlined
def gradient(field: Floats, sheet: int, stencil: Stencil) -> tuple[Any, Any]:
    """The exact slope of `gather` along x and y, per grid unit. Land neither attracts nor repels."""
    east, north = stencil.east * stencil.scale, stencil.north * stencil.scale
    west, south = stencil.scale - east, stencil.scale - north
    return (
        _blend(field, sheet, stencil, _slopes(stencil, (-south, south, -north, north))),
        _blend(field, sheet, stencil, _slopes(stencil, (-west, -east, west, east))),
    )


@inlined
def _slopes(stencil: Stencil, plain: Weights) -> Weights:
    """Of the weights, by the quotient rule."""
    (a, b, c, d), weights = _in_water(stencil.flags, plain), stencil.weights
    net = (a + b) + (c + d)
    return a - weights[0] * net, b - weights[1] * net, c - weights[2] * net, d - weights[3] * net


@inlined
def scatter(corner_totals: Floats, sheet: int, stencil: Stencil, amounts: Any, factor: Lanes) -> None:
    """Share a tuple of amounts, times a factor, among the corners: the transpose of `gather`.

    A kernel may scatter to a sheet only once for each eight points, or the sums would depend on who shares a batch.
    """
    columns, weights = stencil.columns, stencil.weights
    add_row(corner_totals, (columns[0], 0, sheet, 0), amounts, factor * weights[0])
    add_row(corner_totals, (columns[1], 1, sheet, 0), amounts, factor * weights[1])
    add_row(corner_totals, (columns[2], 2, sheet, 0), amounts, factor * weights[2])
    add_row(corner_totals, (columns[3], 3, sheet, 0), amounts, factor * weights[3])
