"""Finite-volume advection and horizontal diffusion that make no new extremes.

A face carries the upstream value plus a third-order correction, limited as by Koren (1993). All directions
start from the same state, and each cell adds up its faces in the grid's own order, whatever the partition.
"""

from typing import NamedTuple

from grids.core.arrays import Floats, Record, Records
from grids.core.compiled import inlined
from grids.core.lanes import WIDTH, Lanes, add_to, load, store


class Flow(NamedTuple):
    """The arrays of one sub-step."""

    tracers: Floats  # concentrations, (cell, tracer)
    gain: Floats  # concentration times m3, gathered over the sub-step, in the rows that the sweep assigns
    cells: Records  # geometry
    physics: Records
    seconds: float
    groups: tuple[int, ...]  # of eight tracers


@inlined
def each_group(flow: Flow) -> range:
    """Where each eight tracers start in a cell's row."""
    return range(0, WIDTH * len(flow.groups), WIDTH)


@inlined
def limited_correction(behind: Lanes, ahead: Lanes, behind_weight: float, ahead_weight: float) -> Lanes:
    """What to add to the upstream value, given the differences behind and ahead of it. Zero at an extreme."""
    least, most = min(0.0, max(behind, ahead)), max(0.0, min(behind, ahead))
    return min(most, max(least, behind_weight * behind + ahead_weight * ahead))


@inlined
def carry(flow: Flow, line: tuple[int, int, int, int], rows: tuple[int, int], flux: float, exchange: float) -> None:
    """Move tracers across the face in the middle of four cells. A positive flux (m3/s) runs along the line.

    `rows` are those of the gain for the two cells beside it.
    """
    far, upstream, downstream = (line[0], line[1], line[2]) if flux > 0 else (line[3], line[2], line[1])
    losing, gaining = rows if flux > 0 else (rows[1], rows[0])
    carried, swapped = abs(flux) * flow.seconds, exchange * flow.seconds
    courant = carried / flow.cells[upstream].volume
    behind_weight, ahead_weight = (1 - courant * courant) * (1 / 6), (2 - courant) * (1 - courant) * (1 / 6)
    for group in each_group(flow):
        value = load(flow.tracers, (upstream, group))
        behind, ahead = (value - load(flow.tracers, (far, group)), load(flow.tracers, (downstream, group)) - value)
        moved = carried * (value + limited_correction(behind, ahead, behind_weight, ahead_weight)) - swapped * ahead
        store(flow.gain, (losing, group), load(flow.gain, (losing, group)) - moved)
        add_to(flow.gain, (gaining, group), moved)


@inlined
def cross_wall(flow: Flow, wall: Record) -> None:
    """Advect and diffuse between two columns."""
    for layer in range(wall.layers):
        low, high = wall.low + layer, wall.high + layer
        below = wall.below + layer if layer < wall.below_layers else low
        beyond = wall.beyond + layer if layer < wall.beyond_layers else high
        here, rows = flow.physics[low], (wall.low_gain + layer, wall.high_gain + layer)
        carry(flow, (below, low, high, beyond), rows, here.flux[wall.side], here.exchange[wall.side >> 1])


@inlined
def cross_floor(flow: Flow, column: Record, cell: int, row: int) -> None:
    """Advect between a cell and the one below."""
    line = (max(cell - 1, column.surface), cell, cell + 1, min(cell + 2, column.end - 1))
    carry(flow, line, (row, row + 1), flow.physics[cell].downward_flux, 0.0)
