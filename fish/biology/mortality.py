"""Natural and fishing mortality."""

import math

from grids.core.arrays import Record
from grids.core.compiled import inlined


@inlined
def natural_mortality(eggs_per_m2: float, kind: Record) -> float:
    """Per day. For early larvae it rises with the density of eggs (Somarakis and Nikolioudakis 2007)."""
    if kind.crowding_slope == 0 or eggs_per_m2 <= 0:
        return kind.mortality
    return max(kind.mortality, kind.crowding_intercept + kind.crowding_slope * math.log10(eggs_per_m2))


@inlined
def deaths(number: float, natural: float, fishing: float, days: float) -> tuple[float, float]:
    """How many die naturally and how many are caught in a step: Baranov's equation."""
    lost = -number * math.expm1(-(natural + fishing) * days)
    caught = lost * fishing / (natural + fishing) if fishing > 0 else 0.0
    return lost - caught, caught
