"""An ocean source with blocks of its columns joined."""

from itertools import pairwise

import numpy as np

from grids.core.arrays import Floats
from grids.core.errors import InputError
from grids.ocean.source import OceanRecord, OceanSource, Window, dating_of
from grids.space.geometry import SIDES, Grid, Opening, open_edges


class Coarsened:
    """A block is water if half of it is, with the mean depth of that. Rows and columns left over are dropped."""

    def __init__(self, fine: OceanSource, factor: int) -> None:
        self._fine, self._factor, self.times, grid = fine, factor, fine.times, fine.grid
        if min(grid.shape) < 2 * factor:
            raise InputError(
                f"ocean.coarsen: {factor} leaves too little of {grid.shape[1]} x {grid.shape[0]} points. Lower it."
            )
        if any(opening.is_strait for opening in grid.openings):
            raise InputError(
                "ocean.coarsen would lose the straits that these files mark. Compute a coarser ocean instead, with "
                "gavros ocean --set grid.resolution=DEGREES."
            )
        area, count = grid.dx * grid.dy, factor**2
        wet_area = self._sums(area * grid.wet)
        depth = (
            self._sums(area * grid.depth)
            / np.maximum(wet_area, 1e-30)
            * (self._sums(grid.wet.astype(float)) >= count / 2)
        )
        if not depth.any():
            raise InputError(f"ocean.coarsen: at {factor}, no block is half water. Lower it.")
        lon, lat, dx, dy = (
            self._sums(field) / count for field in (grid.lon, grid.lat, grid.dx * factor, grid.dy * factor)
        )
        cuts = [Opening(cut.side, self._sums(cut.columns.astype(float)) > 0) for cut in grid.openings[len(SIDES) :]]
        openings = (*open_edges(lon.shape, *SIDES), *cuts)
        self.grid = Grid(lon, lat, dx, dy, grid.layers.fitted(depth), grid.layers, openings)
        self.dating = dating_of(fine)
        self.notes = [*fine.notes, f"Blocks of {factor} x {factor} columns are joined."]

    def read(self, record: int, window: Window) -> OceanRecord:
        """Temperature, density and diffusivity are means by volume, and currents keep the flux through each face."""
        factor, grid = self._factor, self._fine.grid
        part = Window(*(slice(span.start * factor, span.stop * factor) for span in window))
        fine, thickness = self._fine.read(record, part), _thickness_around(grid, part)
        volume = thickness[:, 1:-1, 1:-1] * (grid.dx * grid.dy)[part]

        def mean(field: Floats) -> Floats:
            weights = volume * np.isfinite(field)
            total = self._sums(weights)
            return self._sums(np.where(weights > 0, field, 0) * weights) / np.where(total > 0, total, np.nan)

        def filled_mean(field: Floats) -> Floats:
            means = mean(field)
            for above, layer in pairwise(means):  # the mean depth may reach a sliver into a layer that is all rock
                np.copyto(layer, above, where=np.isnan(layer) & (self._sums(volume[0]) > 0))
            return means

        coarse = _thickness_around(self.grid, window)
        u = self._across(fine.u, thickness, coarse)
        v = self._across(*(field.swapaxes(1, 2) for field in (fine.v, thickness, coarse))).swapaxes(1, 2)
        diffusivity = None if fine.vertical_diffusivity is None else mean(fine.vertical_diffusivity)
        density = None if fine.density is None else filled_mean(fine.density)
        return OceanRecord(u, v, filled_mean(fine.temperature), diffusivity, density=density)

    def _across(self, u: Floats, fine: Floats, coarse: Floats) -> Floats:
        """Where the coarse face is the smaller, it takes the mean speed, so that no jet is made."""

        def heights(thickness: Floats) -> Floats:
            west, east = thickness[:, 1:-1, :-1], thickness[:, 1:-1, 1:]
            return self.grid.layers.face_height(west, east) * ((west > 0) & (east > 0))

        step = self._factor
        height, u = heights(fine)[:, :, ::step], u[:, :, ::step]
        flux, opening = (
            sum(field[:, row::step] for row in range(step)) for field in (np.where(height > 0, u, 0) * height, height)
        )
        return flux / np.maximum(np.maximum(opening, step * heights(coarse)), 1e-30)

    def _sums(self, field: Floats) -> Floats:
        """Over each block, in an order that does not depend on the window."""
        step = self._factor
        field = field[..., : field.shape[-2] // step * step, : field.shape[-1] // step * step]
        return sum((field[..., row::step, column::step] for row in range(step) for column in range(step)), np.zeros(1))


def _thickness_around(grid: Grid, window: Window) -> Floats:
    """Of the window's cells and one more on each side, which at the grid's edge is the edge's again."""
    around = (
        np.arange(span.start - 1, span.stop + 1).clip(0, size - 1)
        for span, size in zip(window, grid.shape, strict=True)
    )
    return np.diff(
        grid.layers.interface_depth(grid.depth[np.ix_(*around)], np.arange(grid.max_layers + 1)[:, None, None]), axis=0
    )
