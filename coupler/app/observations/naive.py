"""The forecast to beat for what was kept for the score: interpolation in time between what was fitted."""

from collections.abc import Iterator

import numpy as np

from coupler.app.observations.observation import FIT, SCORE, Observation
from coupler.app.observations.quantities import LINEAR
from grids.core.arrays import Floats

LEAST = 1e-9  # for the logarithm of a zero


def interpolated(observations: list[Observation]) -> list[Floats]:
    """For each value that is kept for the score, from the same place's fitted ones. It is NaN without two of them."""
    fitted: dict[object, list[tuple[float, float]]] = {}
    for seen in (seen for seen in observations if seen.use == FIT and _time(seen) is not None):
        for place, value in zip(_places(seen), seen.value.tolist(), strict=True):
            if np.isfinite(value):
                fitted.setdefault(place, []).append((_time(seen) or 0.0, value))
    found = [np.full(len(seen.low), np.nan) for seen in observations]
    for seen, forecast in zip(observations, found, strict=True):
        for point, place in enumerate(_places(seen)) if seen.use == SCORE and _time(seen) is not None else ():
            if len(known := fitted.get(place, [])) > 1:
                times, values = np.transpose(sorted(known))
                is_linear, year = seen.measure.quantity in LINEAR, 12 if seen.measure.when.months else None
                scaled = values if is_linear else np.log(np.maximum(values, LEAST))
                between = np.interp(_time(seen) or 0.0, times, scaled, period=year)
                forecast[point] = between if is_linear else np.exp(between)
    return found


def _time(seen: Observation) -> float | None:
    """Its one calendar month, or else the middle of its days."""
    when = seen.measure.when
    if not seen.measure.points or len(when.months) > 1:
        return None
    return when.months[0] if when.months else sum(when.period) / 2 if when.period else None


def _places(seen: Observation) -> Iterator[object]:
    measure, points = seen.measure, seen.measure.points
    assert points is not None
    depths = [measure.water.depths] * len(points.lon) if points.depth is None else points.depth.tolist()
    for place in zip(points.lon.tolist(), points.lat.tolist(), depths, strict=True):
        yield measure.species, measure.quantity, bool(measure.when.months), place
