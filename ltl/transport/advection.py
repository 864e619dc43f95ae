"""Finite-volume advection and horizontal diffusion that make no new extremes.

A face carries the upstream value plus a third-order correction, limited as by Koren (1993). All directions
start from the same state, and each cell adds up its faces in the grid's own order, whatever the partition.
"""

from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Record, Records
from grids.core.compiled import inlined
from grids.core.lanes import WIDTH, Lanes, add_to, load
from grids.geometry import EAST, NORTH
from grids.mesh import Mesh

# The wall between two columns. Each of four columns in a line is given by its surface cell and layer count.
WALL = np.dtype(
    [(name, np.int64) for name in ("side", "layers", "low", "high", "below", "below_layers", "beyond", "beyond_layers")]
)


class Flow(NamedTuple):
    """The arrays of one sub-step."""

    tracers: Floats  # concentrations, (cell, tracer)
    gain: Floats  # concentration times m3, gathered over the sub-step
    cells: Records  # geometry
    physics: Records
    seconds: float
    groups: tuple[int, ...]  # of eight tracers


def walls_of(mesh: Mesh) -> Records:
    """Every wall of an owned column, as the east or north side of the column on its low side."""
    in_grid_order = np.argsort(mesh.wet_index)
    low, side = np.repeat(in_grid_order, 2), np.tile([EAST, NORTH], mesh.column_count)
    high = mesh.neighbours[low, side]
    wanted = (high >= 0) & ((low < mesh.owned) | (high < mesh.owned))
    low, side, high = low[wanted], side[wanted], high[wanted]
    below, beyond = mesh.neighbours[low, side - 1], mesh.neighbours[high, side]
    surface, layers = mesh.first_cell, np.append(np.diff(mesh.first_cell), 0)
    fields = [side, np.minimum(layers[low], layers[high]), surface[low], surface[high]]
    fields += [surface[below], layers[below], surface[beyond], layers[beyond]]
    return np.ascontiguousarray(np.column_stack(fields)).view(WALL)[:, 0]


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
def carry(flow: Flow, line: tuple[int, int, int, int], flux: float, exchange: float) -> None:
    """Move tracers across the face in the middle of four cells. A positive flux (m3/s) runs along the line."""
    far, upstream, downstream = (line[0], line[1], line[2]) if flux > 0 else (line[3], line[2], line[1])
    carried, swapped = abs(flux) * flow.seconds, exchange * flow.seconds
    courant = carried / flow.cells[upstream].volume
    behind_weight, ahead_weight = (1 - courant * courant) * (1 / 6), (2 - courant) * (1 - courant) * (1 / 6)
    for group in each_group(flow):
        value = load(flow.tracers, (upstream, group))
        behind, ahead = (value - load(flow.tracers, (far, group)), load(flow.tracers, (downstream, group)) - value)
        moved = carried * (value + limited_correction(behind, ahead, behind_weight, ahead_weight)) - swapped * ahead
        add_to(flow.gain, (upstream, group), -moved)
        add_to(flow.gain, (downstream, group), moved)


@inlined
def cross_wall(flow: Flow, wall: Record) -> None:
    """Advect and diffuse between two columns."""
    for layer in range(wall.layers):
        low, high = wall.low + layer, wall.high + layer
        below = wall.below + layer if layer < wall.below_layers else low
        beyond = wall.beyond + layer if layer < wall.beyond_layers else high
        here = flow.physics[low]
        carry(flow, (below, low, high, beyond), here.flux[wall.side], here.exchange[wall.side // 2])


@inlined
def advect_vertically(flow: Flow, column: Record) -> None:
    """Advect between the layers of a column."""
    bottom = column.end - 1
    for cell in range(column.surface, bottom):
        line = (max(cell - 1, column.surface), cell, cell + 1, min(cell + 2, bottom))
        carry(flow, line, flow.physics[cell].downward_flux, 0.0)
