"""The two ways of searching for the best. Both work on shares of the bounds, from 0 to 1."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from cmaes import CMA
from scipy.optimize import minimize

from coupler.app.calibration.spec import Optimiser
from coupler.app.observations.scores import LOG_OFFSET, Targets
from grids.core.arrays import Floats

SETTLED = 1e-3  # of the bounds: a generation that strays less has converged
DAMPING = (0.05, 3.0)  # the least and the most, in misfits per squared step
MEMORY = 1 / 3  # of the last slopes that is kept: they were taken from the other side, and their noise is another


class Bench(Protocol):
    """Runs candidates. Each gives its modelled values, or None if it failed."""

    def try_out(self, generation: int, shares: list[Floats], in_full: Floats | None = None) -> list[Floats | None]:
        """`in_full` is one more, for the spec's `full_settings` if it has any. Its values come last."""


def evolve(guess: Floats, settings: Optimiser, targets: Targets, bench: Bench) -> str:
    """CMA-ES. Returns a note if it ends early."""
    bounds = np.tile([0.0, 1.0], (len(guess), 1))
    optimiser = CMA(guess, settings.spread, bounds, seed=settings.seed, population_size=settings.population)
    for generation in range(settings.generations):
        shares = [optimiser.ask() for _ in range(settings.population)]
        shares = [guess, *shares[1:]] if generation == 0 else shares
        found = bench.try_out(generation, shares)
        misfits = [math.inf if values is None else targets.misfit(values, settings.aim_inside) for values in found]
        misfits = [misfit + settings.penalty(one, guess) for misfit, one in zip(misfits, shares, strict=True)]
        optimiser.tell(list(zip(shares, misfits, strict=True)))
        if np.std(shares, axis=0).max() < SETTLED:
            return f"Converged after {generation + 1} generations."
    return ""


def descend(guess: Floats, settings: Optimiser, targets: Targets, bench: Bench) -> str:
    """Damped Gauss-Newton steps, on slopes from differences that are wide enough to see past the fish's noise.

    What the full run differs by at each centre is added to the cheap runs around it, so that it is the full one
    that is fitted.
    """
    response, centre, slopes = Response(targets, settings.aim_inside), guess, None
    penalty = partial(settings.penalty, guess=guess)
    for generation in range(settings.generations):
        steps = np.full(len(centre), settings.spread * (-1) ** generation)
        steps = np.where(np.abs(centre + steps - 0.5) > 0.5, -steps, steps)
        steps = np.clip(centre + steps, 0, 1) - centre
        cheap, *beside, full = map(response.of, bench.try_out(generation, [centre, *(centre + np.diag(steps))], centre))
        new = np.nan_to_num((np.array(beside) - cheap) / steps[:, None])
        slopes = new if slopes is None else MEMORY * slopes + (1 - MEMORY) * new
        offset = np.nan_to_num(full - cheap)
        if not (misfit := response.misfit(cheap + offset)):
            return f"Every observation is met after {generation} generation(s)."
        for _ in range(settings.rounds):
            dampings = np.geomspace(*DAMPING, settings.population) * misfit
            proposed = [response.best_step(centre, cheap + offset, slopes, damping, penalty) for damping in dampings]
            tried, found = [*proposed, centre], [*map(response.of, bench.try_out(generation, proposed)), cheap]
            misfits = [math.inf if np.isnan(values).all() else response.misfit(values + offset) for values in found]
            best = int(np.argmin(np.add(misfits, list(map(penalty, tried)))))
            centre, cheap, misfit = tried[best], found[best], misfits[best]
    bench.try_out(settings.generations, [], centre)
    return ""


class Response:
    """Modelled values on a scale that is logarithmic above their error, where they are nearer to linear."""

    def __init__(self, targets: Targets, inside: float = 0.0) -> None:
        self._targets, self._inside = targets, inside
        self._unit = np.where(targets.is_relative, LOG_OFFSET * targets.size, targets.error)

    def of(self, values: Floats | None) -> Floats:
        return np.arcsinh((np.nan if values is None else values) / self._unit)

    def values(self, response: Floats) -> Floats:
        """The opposite of `of`."""
        return self._unit * np.sinh(np.clip(response, -50, 50))

    def misfit(self, response: Floats) -> float:
        return self._targets.misfit(self.values(response), self._inside)

    def best_step(
        self, centre: Floats, response: Floats, slopes: Floats, damping: float, penalty: Callable[[Floats], float]
    ) -> Floats:
        def cost(shares: Floats) -> float:
            step = shares - centre
            return self.misfit(response + step @ slopes) + damping * float(np.sum(step**2)) + penalty(shares)

        return minimize(cost, centre, method="L-BFGS-B", bounds=[(0, 1)] * len(centre)).x
