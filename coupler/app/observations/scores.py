"""How near a run comes to observations: the misfit that a calibration lowers, and the skill at points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coupler.app.observations.naive import interpolated
from coupler.app.observations.observation import Observation
from coupler.app.observations.quantities import LINEAR
from grids.core.arrays import Bools, Floats

WORST_MISS = 30.0  # errors; what it counts for when the model has no such fish
LOG_OFFSET = 0.01  # of the observed mean, added before taking logarithms so that zeros count
FEWEST_PAIRS = 3
OWN_MEAN, INTERPOLATED = "observed mean", "between fitted times"


def split(observations: list[Observation], values: Floats) -> list[Floats]:
    """Values that lie end to end, by observation."""
    return np.split(values, np.cumsum([len(seen.low) for seen in observations]))[:-1]


@dataclass(frozen=True)
class Targets:
    """The values of some observations, end to end."""

    low: Floats
    high: Floats
    error: Floats
    is_relative: Bools
    size: Floats  # the observation's usual value
    weight: Floats
    floor: Floats

    @classmethod
    def of(cls, observations: list[Observation], counts: list[bool] | None = None) -> "Targets":
        """Only those that `counts` marks weigh in the misfit; by default all."""
        sizes = [len(seen.low) for seen in observations]
        low, high, error = np.concatenate([(seen.low, seen.high, seen.error) for seen in observations], axis=1)
        edges = [np.abs(np.r_[seen.low, seen.high]) for seen in observations]
        size = [both[np.isfinite(both)].mean() or 1.0 for both in edges]
        weight = np.array([seen.weight for seen in observations]) / sizes * (counts or True)
        is_relative = np.repeat([seen.error_is_relative for seen in observations], sizes)
        floor = np.repeat([seen.floor for seen in observations], sizes)
        return cls(low, high, error, is_relative, np.repeat(size, sizes), np.repeat(weight, sizes), floor)

    def misses(self, modelled: Floats, inside: float = 0.0, moved: Floats | float = 0.0) -> Floats:
        """How far off each is, in errors.

        Each range is narrowed by `inside` errors at both ends, up to its middle, and `moved` up by so many.
        """
        low, high, modelled = (self._scaled(values) / self.error for values in (self.low, self.high, modelled))
        modelled = modelled - moved
        margin = np.minimum(inside, (high - low) / 2)
        return np.where(np.isnan(modelled), WORST_MISS, modelled - np.clip(modelled, low + margin, high - margin))

    def ranges_met(self, modelled: Floats) -> Bools:
        """Which values count, were given as a range, and lie in it."""
        return (self.weight > 0) & (self.low < self.high) & (self.misses(modelled) == 0)

    def _scaled(self, values: Floats) -> Floats:
        logs = np.log(np.maximum(values, self.floor) + LOG_OFFSET * self.size * (self.floor == 0))
        return np.where(self.is_relative & np.isfinite(values), logs, values)

    def misfit(self, modelled: Floats, inside: float = 0.0) -> float:
        """The mean squared miss, growing only linearly for large ones so that one outlier does not rule."""
        return float(np.average(2 * (np.sqrt(1 + self.misses(modelled, inside) ** 2) - 1), weights=self.weight))


class Skill(NamedTuple):
    """The scores are of log10 of the values, except for quantities in `LINEAR`."""

    pairs: int
    observed_mean: float
    modelled_mean: float
    correlation: float
    standard_deviation_ratio: float
    centred_rms_difference: float  # over the observations' standard deviation
    rms_error: float
    bias: float
    naive_rms_error: float  # of a forecast that needs no model
    naive_forecast: str  # which one that is

    @classmethod
    def of(
        cls, observed: Floats, modelled: Floats, quantity: str, floor: Floats | float = 0.0, naive: Floats | None = None
    ) -> "Skill":
        """Where there is no `naive` forecast, or it is NaN, that is the observations' own mean."""
        means, naive = (observed.mean(), modelled.mean()), np.full(len(observed), np.nan) if naive is None else naive
        if quantity not in LINEAR:
            offset = (LOG_OFFSET * observed.mean() or 1.0) * np.equal(floor, 0)
            observed, modelled, naive = (
                np.log10(np.maximum(one, floor) + offset) for one in (observed, modelled, naive)
            )
        kind = OWN_MEAN if np.isnan(naive).all() else INTERPOLATED
        naive_error = np.sqrt(np.mean((np.where(np.isnan(naive), observed.mean(), naive) - observed) ** 2))
        miss, spread = modelled - observed, observed.std() if np.ptp(observed) else np.nan
        correlation = np.corrcoef(observed, modelled)[0, 1] if np.ptp(observed) and np.ptp(modelled) else np.nan
        scores = correlation, modelled.std() / spread, miss.std() / spread, np.sqrt(np.mean(miss**2)), miss.mean()
        return cls(len(observed), *map(float, (*means, *scores, naive_error)), kind)  # type: ignore[arg-type, call-arg]


def skills(observations: list[Observation], modelled: list[Floats]) -> dict[tuple[str, str, str], Skill]:
    """Of those at points, by species, quantity and use. One with too few values that the model has is left out."""
    pairs: dict[tuple[str, str, str], list[Floats]] = {}
    for seen, values, naive in zip(observations, modelled, interpolated(observations), strict=True):
        if seen.measure.points:
            # Below a detection limit, the observation is the nearest that it can be to the model.
            observed = np.where(np.isfinite(seen.value), seen.value, np.clip(values, seen.low, seen.high))
            pairs.setdefault((seen.measure.species, seen.measure.quantity, seen.use), []).append(
                np.c_[observed, values, np.full(len(values), seen.floor), naive]
            )
    found = {
        key: rows[np.isfinite(rows[:, :2]).all(axis=1)] for key, parts in pairs.items() for rows in [np.vstack(parts)]
    }
    return {
        key: Skill.of(rows[:, 0], rows[:, 1], key[1], rows[:, 2], rows[:, 3])
        for key, rows in found.items()
        if len(rows) >= FEWEST_PAIRS
    }
