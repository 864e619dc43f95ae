"""Photosynthetically active light in each cell."""

import math

from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.core.lanes import WIDTH, load, spread, total
from grids.mesh import Space
from ltl.model import PlanktonModel
from ltl.reaction import Cells
from ltl.settings import LightSettings

SILT_SHADING = 4e-5  # m2 per mg


class Light:
    """Attenuation by the water and by what is in it."""

    def __init__(self, model: PlanktonModel, settings: LightSettings) -> None:
        self._shading = model.row([variable.shading for variable in model.variables])
        self._background = settings.water_attenuation + SILT_SHADING * settings.silt
        self._par_share = settings.par_share

    def shine(self, space: Space, sky: Records, cells: Cells) -> None:
        """Set the cells' light to its mean over their thickness."""
        _attenuate(space, sky, cells, self._shading, self._background, self._par_share)


@kernel
def _attenuate(space: Space, sky: Records, cells: Cells, shading: Floats, background: float, par_share: float) -> None:
    for index in range(space.owned):
        arriving = par_share
        for cell in range(space.columns[index].surface, space.columns[index].end):
            shade = spread(0.0)
            for group in range(0, len(shading), WIDTH):
                shade += load(shading, (group,)) * load(cells.tracers, (cell, group))
            optical_depth = (background + total(shade)) * space.cells[cell].thickness
            passing = math.exp(-optical_depth)
            mean = arriving * (1 - passing) / optical_depth
            cells.light[cell] = mean * sky[index].shortwave
            cells.daytime_light[cell] = mean * sky[index].daytime_shortwave
            arriving *= passing
