"""The side faces of a rank's own cells."""

import numpy as np

from grids.core.arrays import Floats
from grids.mesh import Mesh
from grids.ocean.source import Window


class Faces:
    """Arrays per owned cell and side, and the way from a source's window to those cells."""

    def __init__(self, mesh: Mesh) -> None:
        grid, owned = mesh.grid, slice(mesh.owned_cells)
        self.column = mesh.column_of_cell[owned]
        wet_column = mesh.wet_index[self.column]
        self.beside = mesh.cells_beside()[owned]
        self.inner = self.beside >= 0
        self.open_sea = grid.open_sea[wet_column]
        self.spacing = grid.face_spacing[wet_column]  # m

        thickness = mesh.cells["thickness"]
        own = thickness[owned, None]
        at_opening = np.where(grid.opening_at[wet_column] >= 0, own, 0.0)
        height = np.where(self.inner, grid.layers.face_height(own, thickness[self.beside]), at_opening)
        self.area = height * grid.face_width[wet_column]  # m2, zero at walls

        j, i = grid.wet_j[wet_column], grid.wet_i[wet_column]
        self.window = Window(_span(j), _span(i))
        self._at = (mesh.layer_of_cell[owned], j - self.window.rows.start, i - self.window.columns.start)

    def at_cells(self, field: Floats) -> Floats:
        """A window's 3-D or 2-D field at the owned cells."""
        return field[self._at[-field.ndim :]].astype(float)

    def at_faces(self, u: Floats, v: Floats) -> Floats:
        """A window's eastward and northward velocities on each side of the owned cells, zero at walls."""
        sides = (u[:, :, :-1], u[:, :, 1:], v[:, :-1], v[:, 1:])
        return np.where(self.area > 0, np.column_stack([self.at_cells(side) for side in sides]), 0.0)

    def across(self, values: Floats) -> Floats:
        """Per side, the value in the cell beyond, or the cell's own where there is none."""
        return np.where(self.inner, values[self.beside], values[: len(self.beside), None])


def _span(indices: np.ndarray) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1) if len(indices) else slice(0, 1)
