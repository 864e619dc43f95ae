"""The density of seawater, from TEOS-10 (IOC, SCOR and IAPSO 2010)."""

import numpy as np

from grids.core.arrays import Floats

USUAL_SALINITY = 35.0  # where none is given
CAST_CRITERION, MEAN_CRITERION = 0.03, 0.125  # kg m-3 that end a mixed layer; a mean of many casts smears its base


def potential_density(temperature: Floats, salinity: Floats | None, depth: Floats | None = None) -> Floats:
    """kg m-3 over 1000, at the surface. The temperature is potential, unless the `depth` where it was read is given."""
    import gsw  # slow to import

    salt = gsw.SR_from_SP(np.full_like(temperature, USUAL_SALINITY) if salinity is None else salinity)
    with np.errstate(invalid="ignore", over="ignore"):  # on land
        heat = gsw.CT_from_pt(salt, temperature) if depth is None else gsw.CT_from_t(salt, temperature, depth)
        return np.asarray(gsw.sigma0(salt, heat))
