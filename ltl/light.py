"""Photosynthetically active light in each cell."""

from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.core.lanes import WIDTH, aligned_zeros, expm1, groups_of, load, spread, store, total
from grids.core.tape import each_step
from grids.parallel.mesh import Space
from ltl.model import PlanktonModel
from ltl.reaction import Cells
from ltl.settings import LightSettings

SILT_SHADING = 4e-5  # m2 per mg


class Light:
    """Attenuation by the water and by what is in it."""

    def __init__(self, model: PlanktonModel, settings: LightSettings, most_cells: int) -> None:
        self._shading = model.row([variable.shading for variable in model.variables])
        background = settings.water_attenuation + SILT_SHADING * settings.silt
        self._water = (groups_of(model.width), background, settings.par_share)
        self._scratch = aligned_zeros(2, most_cells)
        self._scratch[:] = 1.0  # so that the lanes past the last cell get a finite light too

    def shine(self, space: Space, columns: tuple[int, int], sky: Records, cells: Cells) -> None:
        """Set the light to its mean over each cell's thickness. `cells` are those of a range of columns."""
        each_step(_attenuate, space, columns, sky, cells, self._shading, self._water, self._scratch)


@kernel
def _attenuate(
    space: Space,
    columns: tuple[int, int],
    sky: Records,
    cells: Cells,
    shading: Floats,
    water: tuple[tuple[int, ...], float, float],
    scratch: Floats,
) -> None:
    groups, background, par_share = water
    optical_depths, absorbed, first = scratch[0], scratch[1], space.columns[columns[0]].surface
    for cell in range(cells.active):
        shade = spread(0.0)
        for group in range(0, WIDTH * len(groups), WIDTH):
            shade += load(shading, (group,)) * load(cells.tracers, (cell, group))
        optical_depths[cell] = (background + total(shade)) * space.cells[first + cell].thickness
    for cell in range(0, cells.active, WIDTH):
        optical_depth = load(optical_depths, (cell,))
        share = -expm1(-optical_depth)
        store(absorbed, (cell,), share)
        store(cells.light, (cell,), share / optical_depth)
    for index in range(columns[0], columns[1]):
        arriving = par_share
        for cell in range(space.columns[index].surface - first, space.columns[index].end - first):
            mean = arriving * cells.light[cell]
            cells.light[cell] = mean * sky[index].shortwave
            if len(cells.light_by_half):
                cells.light_by_half[0, cell] = mean * sky[index].early_shortwave
                cells.light_by_half[1, cell] = mean * sky[index].late_shortwave
            cells.daytime_light[cell] = mean * sky[index].daytime_shortwave
            arriving *= 1 - absorbed[cell]
