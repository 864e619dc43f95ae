"""Make any source's currents conserve volume under a rigid lid."""

import numpy as np

from grids.core.arrays import Floats
from grids.core.compiled import kernel
from grids.geometry import EAST, NORTH, OUTWARD, SIDES, SOUTH, WEST
from grids.mesh import Mesh, Space
from grids.ocean.faces import Faces
from grids.ocean.poisson import Poisson, outward_velocity


class FluxCorrection:
    """Adds the least depth-uniform flow that closes each column's volume budget."""

    def __init__(self, mesh: Mesh, faces: Faces) -> None:
        self._mesh, self._faces = mesh, faces
        self._adjustable = faces.inner | faces.open_sea
        conductance = np.where(self._adjustable, faces.area / faces.spacing, 0.0)
        whole = mesh.gather_columns(np.column_stack([mesh.sum_down(conductance[:, side]) for side in SIDES]))
        self._poisson = Poisson(mesh.grid.neighbours, whole) if mesh.ranks.is_root else None

    def correct(self, velocity: Floats) -> tuple[Floats, float]:
        """Corrected velocities on the faces, and the change's root mean square over that of the larger flow."""
        mesh, faces = self._mesh, self._faces
        outflow = mesh.gather_columns(mesh.sum_down(_net_outflow(velocity * faces.area)))
        potential = mesh.ranks.from_root(self._poisson.potential(outflow) if self._poisson else outflow)
        outward = outward_velocity(potential, mesh.owned_index, mesh.grid.neighbours, mesh.grid.face_spacing)
        change = np.where(self._adjustable, (outward * OUTWARD)[faces.column], 0.0)
        corrected = velocity + change

        energies = [mesh.sum_down((faces.area * flow**2).sum(axis=1)) for flow in (change, velocity, corrected)]
        changed, *flows = mesh.gather_columns(np.column_stack(energies)).sum(axis=0)
        return corrected, mesh.ranks.from_root(float(np.sqrt(changed / max(flows))) if changed else 0.0)

    def downward_flux(self, flux: Floats) -> Floats:
        """m3/s through each owned cell's floor, from continuity."""
        down = np.zeros(len(flux))
        _sum_from_the_lid(self._mesh.space, _net_outflow(flux), down)
        return down


def _net_outflow(flux: Floats) -> Floats:
    return (flux[:, EAST] - flux[:, WEST]) + (flux[:, NORTH] - flux[:, SOUTH])


@kernel
def _sum_from_the_lid(space: Space, outflow: Floats, down: Floats) -> None:
    for column in space.columns[: space.owned]:
        flux = 0.0
        for cell in range(column.surface, column.end - 1):
            flux -= outflow[cell]
            down[cell] = flux
