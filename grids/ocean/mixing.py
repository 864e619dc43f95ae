"""Diffusivities for sources that give none, and the water that diffusion swaps across each face."""

import numpy as np

from grids.core.arrays import Floats
from grids.core.compiled import kernel
from grids.geometry import EAST, NORTH, SOUTH, WEST
from grids.mesh import Mesh, Space
from grids.ocean.faces import Faces
from grids.ocean.settings import Mixing

REFERENCE_DEPTH = 10.0  # m; the mixed layer is measured from below the day's warm skin
BASE_THICKNESS = 0.25  # of the mixed layer's depth: mixing fades over this, so deepening has no jumps


def mixed_layer_depth(mesh: Mesh, temperature: Floats, mixing: Mixing) -> Floats:
    """m, per owned column."""
    depth = np.zeros(mesh.owned)
    _find_mixed_layer(mesh.space, temperature, mixing.mixed_layer_criterion, depth)
    return depth


@kernel
def _find_mixed_layer(space: Space, temperature: Floats, criterion: float, depth: Floats) -> None:
    for index in range(space.owned):
        column = space.columns[index]
        depth[index] = column.depth
        threshold, above = temperature[column.surface] - criterion, 0.0
        for cell in range(column.surface, column.end):
            centre = space.cells[cell].top + space.cells[cell].thickness / 2
            if centre <= REFERENCE_DEPTH:
                threshold = temperature[cell] - criterion
            elif temperature[cell] < threshold:
                warmer = temperature[cell - 1]
                depth[index] = above + (centre - above) * (warmer - threshold) / (warmer - temperature[cell])
                break
            above = centre


def vertical_diffusivity(mesh: Mesh, mixed_layer: Floats, mixing: Mixing) -> Floats:
    """m2/s at each owned cell's floor, given the mixed layer's depth over each."""
    floor = (mesh.cells["top"] + mesh.cells["thickness"])[: mesh.owned_cells]
    mixed = np.clip(1 - (floor - mixed_layer) / (BASE_THICKNESS * mixed_layer), 0, 1)
    mixed *= mixed
    deep = mixing.deep_diffusivity * np.clip(floor / mixing.deep_water - 1, 0, 1)
    return mixing.background_diffusivity + deep + mixing.mixed_layer_diffusivity * mixed * mixed


def vertical_exchange(mesh: Mesh, diffusivity: Floats) -> Floats:
    """m3/s swapped across each owned cell's floor."""
    cells = mesh.cells[: mesh.owned_cells]
    spacing = (cells["thickness"] + np.roll(cells["thickness"], -1)) / 2
    exchange = diffusivity * mesh.columns["area"][mesh.column_of_cell[: mesh.owned_cells]] / spacing
    exchange[mesh.columns["end"][: mesh.owned] - 1] = 0.0
    return exchange


def horizontal_diffusivity(mesh: Mesh, faces: Faces, velocity: Floats, mixing: Mixing) -> Floats:
    """m2/s in each cell, the halo's too: Smagorinsky's form, as in POM."""
    u = with_halo(mesh, (velocity[:, WEST] + velocity[:, EAST]) / 2)
    v = with_halo(mesh, (velocity[:, SOUTH] + velocity[:, NORTH]) / 2)
    columns = mesh.columns[faces.column]
    du_dx = (velocity[:, EAST] - velocity[:, WEST]) / columns["dx"]
    dv_dy = (velocity[:, NORTH] - velocity[:, SOUTH]) / columns["dy"]
    shear = _slope(faces, u, SOUTH, NORTH) + _slope(faces, v, WEST, EAST)
    strain = np.sqrt(du_dx**2 + shear**2 / 2 + dv_dy**2)
    diffusivity = np.maximum(mixing.smagorinsky * columns["area"] * strain, mixing.least_horizontal_diffusivity)
    return with_halo(mesh, diffusivity)


def horizontal_exchange(mesh: Mesh, faces: Faces, diffusivity: Floats, slope_leak: float) -> Floats:
    """m3/s swapped across each side of each owned cell.

    Along a sloping layer (sigma, or beside a partial cell) diffusion K mixes vertically like K slope^2, and
    would lift a resting nutricline. There it is cut back.
    """
    owned = slice(mesh.owned_cells)
    slope = (faces.across(mesh.centre_depth) - mesh.centre_depth[owned, None]) / faces.spacing
    mean = (faces.across(diffusivity) + diffusivity[owned, None]) / 2
    allowed = np.minimum(mean, slope_leak / np.maximum(slope**2, 1e-30))
    return np.where(faces.inner, allowed * faces.area / faces.spacing, 0.0)


def _slope(faces: Faces, values: Floats, low: int, high: int) -> Floats:
    beyond, reach = faces.across(values), faces.spacing * faces.inner
    return (beyond[:, high] - beyond[:, low]) / np.maximum(reach[:, high] + reach[:, low], 1e-30)


def with_halo(mesh: Mesh, owned_values: Floats) -> Floats:
    """Values of the owned cells, followed by the halo's."""
    values = np.zeros(mesh.cell_count)
    values[: mesh.owned_cells] = owned_values
    mesh.cell_halo.update(values)
    return values
