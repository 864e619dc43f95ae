"""How much light the water itself takes, with all in it that the plankton model does not hold."""

import numpy as np

from grids.files import units
from grids.ocean.fields import Fields
from grids.ocean.sampler import Sampler
from grids.parallel.mesh import Mesh
from grids.space.clock import Moment, seasonal
from ltl.settings import LightSettings

SILT_SHADING = 4e-5  # m2 per mg
CLEAREST_WATER = 0.015  # 1/m; a map's values are raised to it


class Clarity:
    """`attenuation` is in 1/m, per owned column. It holds for a day."""

    def __init__(self, settings: LightSettings, mesh: Mesh, fields: Fields) -> None:
        self._monthly, self._clock, self._day = np.array(settings.water_attenuation), fields.clock, -1
        self._silt = SILT_SHADING * settings.silt + settings.turbidity / mesh.columns["depth"][: mesh.owned]
        self._map: Sampler | None = None
        if files := settings.attenuation_map:
            field = fields.open("plankton.light.attenuation_map", files, is_3d=False)
            factor = field.sample.conversion(units.ATTENUATION, files.units)[0]
            self._map = Sampler(field, mesh, mesh.first_cell[: mesh.owned], factor, fields)
        self._varies = self._map.varies if self._map else self._monthly.size > 1
        self.attenuation = np.zeros(mesh.owned)
        self.update(fields.clock.moment(0))

    def update(self, now: Moment) -> None:
        per_day = self._clock.steps_per_day
        if self._day < 0 or (self._varies and self._day != now.step // per_day):
            self._day = now.step // per_day
            if self._map:
                self.attenuation[:] = np.maximum(self._map.over_the_day(now), CLEAREST_WATER)
            else:
                season = self._clock.moment(self._day * per_day + per_day // 2).year_fraction
                self.attenuation[:] = (seasonal(self._monthly, season) if self._varies else self._monthly) + self._silt
