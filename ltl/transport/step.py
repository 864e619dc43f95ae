"""One step of transport: advection in as many sub-steps as the flow demands, then sinking and mixing."""

import numpy as np

from grids.clock import DAY
from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.core.lanes import add_to, aligned_zeros, groups_of, load, store
from grids.mesh import Mesh, Space
from grids.ocean.forcing import Ocean
from ltl.transport.advection import Flow, advect_vertically, cross_wall, each_group, walls_of
from ltl.transport.boundaries import Boundaries, cross_boundaries
from ltl.transport.vertical import Sinking, mix, sink


class Transport:
    """Moves an array of tracers, (cell, tracer), whose rows are a multiple of eight long."""

    def __init__(self, mesh: Mesh, boundaries: Boundaries, sinking: Sinking) -> None:
        self._mesh, self._boundaries, self._sinking = mesh, boundaries, sinking
        self._walls = walls_of(mesh)
        self._gain = aligned_zeros(mesh.cell_count, sinking.members.shape[1])
        self._groups = groups_of(self._gain.shape[1])
        self._scratch = np.zeros(mesh.grid.max_layers)

    def step(self, tracers: Floats, ocean: Ocean, seconds: float) -> None:
        """Advance the owned cells. The halo is refreshed first, and is stale afterwards."""
        flow = Flow(tracers, self._gain, self._mesh.cells, ocean.cells, seconds / ocean.substeps, self._groups)
        for still_to_do in range(ocean.substeps - 1, -1, -1):
            self._mesh.cell_halo.update(tracers)
            _cross_faces(flow, self._walls, self._boundaries)
            _update_columns(flow, self._mesh.space, self._sinking, 0.0 if still_to_do else seconds, self._scratch)
            self._gain[self._mesh.owned_cells :] = 0.0


@kernel
def _cross_faces(flow: Flow, walls: Records, boundaries: Boundaries) -> None:
    for wall in walls:
        cross_wall(flow, wall)
    cross_boundaries(flow, boundaries)


@kernel
def _update_columns(flow: Flow, space: Space, sinking: Sinking, mixing_seconds: float, scratch: Floats) -> None:
    tracers, amounts = flow.tracers, flow.gain
    for index in range(space.owned):
        column = space.columns[index]
        advect_vertically(flow, column)
        for cell in range(column.surface, column.end):
            for group in each_group(flow):
                add_to(amounts, (cell, group), load(tracers, (cell, group)) * flow.cells[cell].volume)
        if mixing_seconds > 0:
            sink(flow, index, column, sinking, mixing_seconds / DAY)
            mix(flow, column, mixing_seconds, scratch)
        for cell in range(column.surface, column.end):
            for group in each_group(flow):
                # Multiplying by a rounded 1 / volume would gain or lose the same sliver at every step.
                store(tracers, (cell, group), load(amounts, (cell, group)) / flow.cells[cell].volume)
                store(amounts, (cell, group), 0.0)
