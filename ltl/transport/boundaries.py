"""Open boundaries and straits: water leaves as it is, and enters as prescribed."""

from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Records
from grids.core.compiled import inlined
from grids.core.lanes import add_to, aligned_zeros, load
from grids.parallel.mesh import Mesh
from grids.space.geometry import OUTWARD
from ltl.transport.advection import Flow, each_group

CROSSINGS = ("boundary_inflow", "boundary_outflow", "strait_inflow", "strait_outflow")
OPEN_FACE = np.dtype([(name, np.int64) for name in ("cell", "column", "side", "outward", "is_strait")])


class Boundaries(NamedTuple):
    """The open faces of the owned cells."""

    faces: Records
    outside: Floats  # (face, tracer): the water beyond
    crossed: Floats  # (column, one of CROSSINGS, tracer), in concentration times m3


def boundaries_of(mesh: Mesh, width: int) -> Boundaries:
    """With nothing in the water outside yet."""
    column = mesh.column_of_cell[: mesh.owned_cells]
    cell, side = np.nonzero((mesh.grid.opening_at >= 0)[mesh.wet_index[column]])
    is_strait = ~mesh.grid.open_sea[mesh.wet_index[column[cell]], side]
    faces = np.column_stack([cell, column[cell], side, OUTWARD[side], is_strait])
    outside, crossed = aligned_zeros(len(cell), width), aligned_zeros(mesh.owned, len(CROSSINGS), width)
    return Boundaries(np.ascontiguousarray(faces).view(OPEN_FACE)[:, 0], outside, crossed)


def inflow(mesh: Mesh, boundaries: Boundaries, physics: Records, bottom: float) -> Floats:
    """m3/s that enter each owned column above a depth. A cell that this cuts counts for its part above."""
    faces, cell = boundaries.faces, boundaries.faces["cell"]
    if not len(faces):
        return np.zeros(mesh.owned)
    entering = np.maximum(0, -faces["outward"] * physics["flux"][cell, faces["side"]])
    above = np.clip((bottom - mesh.centre_depth[cell]) / mesh.cells["thickness"][cell] + 0.5, 0, 1)
    return np.bincount(faces["column"], entering * above, mesh.owned).astype(float)


@inlined
def cross_boundary(flow: Flow, boundaries: Boundaries, index: int, row: int) -> None:
    """First-order upwind across an open face, whose cell has this row of the gain."""
    face = boundaries.faces[index]
    leaving = face.outward * flow.physics[face.cell].flux[face.side] * flow.seconds
    water, source = (flow.tracers, face.cell) if leaving > 0 else (boundaries.outside, index)
    crossing = 2 * face.is_strait + (leaving > 0)
    for group in each_group(flow):
        concentration = load(water, (source, group))
        add_to(flow.gain, (row, group), -leaving * concentration)
        add_to(boundaries.crossed, (face.column, crossing, group), abs(leaving) * concentration)
