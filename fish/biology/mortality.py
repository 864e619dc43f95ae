"""Natural and fishing mortality."""

import math

from grids.core.arrays import Record
from grids.core.compiled import inlined
from grids.core.lane_maths import log, where
from grids.core.lanes import Lanes, expm1


@inlined
def natural_mortality(eggs_per_m2: Lanes, kind: Record) -> Lanes:
    """Per day. For early larvae it rises with the density of eggs (Somarakis and Nikolioudakis 2007)."""
    crowded = kind.crowding_intercept + kind.crowding_slope / math.log(10) * log(eggs_per_m2)
    return where((eggs_per_m2 > 0) & (kind.crowding_slope != 0), max(kind.mortality, crowded), kind.mortality)


@inlined
def deaths(number: Lanes, natural: Lanes, fishing: Lanes, days: float) -> tuple[Lanes, Lanes]:
    """How many die naturally and how many are caught in a step: Baranov's equation."""
    lost = -number * expm1(-(natural + fishing) * days)
    caught = lost * fishing / max(natural + fishing, 1e-300)
    return lost - caught, caught
