"""A change of temperature by depth and month, laid over any ocean once its mixing has been derived."""

import numpy as np

from grids.core.arrays import Floats, Ints, Records
from grids.core.compiled import kernel
from grids.core.tape import Varying, each_step, onward
from grids.ocean.settings import Warming
from grids.parallel.mesh import Mesh
from grids.space.clock import Moment, seasonal


class Warmth:
    """Cells at one depth share their values, of which z-levels have few."""

    def __init__(self, settings: Warming, mesh: Mesh) -> None:
        by_month = settings.degrees * np.array([np.resize(factors, 12) for factors in settings.shape]).T
        depths, self._of_cell = np.unique(mesh.centre_depth, return_inverse=True)
        self._by_depth = np.column_stack([np.interp(depths, settings.depths, profile) for profile in by_month])
        self._degrees = np.zeros(len(depths))

    def add(self, now: Moment, physics: Records) -> None:
        season = Varying(onward(now).year_fraction)
        each_step(_warm, self._by_depth, season, self._degrees, self._of_cell, physics)


@kernel
def _warm(by_depth: Floats, season: float, degrees: Floats, of_cell: Ints, physics: Records) -> None:
    for depth in range(len(degrees)):
        degrees[depth] = seasonal(by_depth[depth], season)
    for cell in range(len(physics)):
        physics[cell].temperature += degrees[of_cell[cell]]
