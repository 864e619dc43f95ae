"""Length and weight: a line with two bends in log10 of mm and g (Gkanasos et al. 2019)."""

import math

from grids.core.arrays import Record
from grids.core.compiled import inlined


@inlined
def _log_weight(log_length: float, kind: Record) -> float:
    bends = kind.first_slope_change * max(0.0, log_length - kind.first_bend)
    bends += kind.second_slope_change * max(0.0, log_length - kind.second_bend)
    return kind.weight_intercept + kind.weight_slope * log_length + bends


@inlined
def weight_at(length: float, kind: Record) -> float:
    """g, for a length in mm."""
    return 10.0 ** _log_weight(math.log10(length), kind)


@inlined
def length_at(weight: float, kind: Record) -> float:
    """mm, for a weight in g."""
    log_weight = math.log10(weight)
    bend, slope = kind.first_bend, kind.weight_slope
    if log_weight > _log_weight(kind.first_bend, kind):
        slope += kind.first_slope_change
    if log_weight > _log_weight(kind.second_bend, kind):
        bend, slope = kind.second_bend, slope + kind.second_slope_change
    return 10.0 ** (bend + (log_weight - _log_weight(bend, kind)) / slope)


@inlined
def is_starved(weight: float, length: float, kind: Record) -> bool:
    """Whether a fish has lost too much of the weight for its length."""
    return weight < kind.starvation * weight_at(length, kind)
