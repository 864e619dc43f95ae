"""The peers' costs in ns, as functions that time one batch each. Compiling is done before they are returned."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
from large_sea import write_sea

SHAPE = (45, 23, 25)  # the North Aegean's


def pympdata() -> Callable[[], float]:
    """Non-oscillatory 3-D advection, 100 steps to a call, per cell and step."""
    from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
    from PyMPDATA.boundary_conditions import Periodic

    options, edges = Options(n_iters=2, nonoscillatory=True), (Periodic(),) * 3
    courant = [np.full(np.add(SHAPE, np.eye(3, dtype=int)[axis]), 0.05) for axis in range(3)]
    solver = Solver(
        Stepper(options=options, grid=SHAPE, n_threads=1),
        ScalarField(np.random.default_rng(0).random(SHAPE), options.n_halo, edges),
        VectorField(courant, options.n_halo, edges),
    )
    solver.advance(1)
    return lambda: timed(lambda: solver.advance(100)) / (100 * int(np.prod(SHAPE)))


def parcels_jit(count: int) -> Callable[[], float]:
    """Parcels' 3-D advection (fourth-order Runge-Kutta) and nothing else, per particle and step."""
    import parcels

    warnings.filterwarnings("ignore", module="parcels")
    rng, steps = np.random.default_rng(0), 36
    axes = {"lon": np.linspace(22.5, 26.9, 45), "lat": np.linspace(38.9, 41.1, 23), "depth": np.linspace(0, 100, 25)}
    flow = {name: rng.normal(0, size, (2, *SHAPE[::-1])) for name, size in (("U", 0.05), ("V", 0.05), ("W", 1e-6))}
    fields = parcels.FieldSet.from_data(flow, axes | {"time": np.array([0, 1e7])}, mesh="spherical")
    places = {"lon": (23.5, 26), "lat": (39.5, 40.5), "depth": (20, 80)}
    particles = parcels.ParticleSet(
        fields, parcels.JITParticle, time=0, **{k: rng.uniform(*v, count) for k, v in places.items()}
    )

    def advance(steps: int) -> None:
        particles.execute(parcels.AdvectionRK4_3D, runtime=1200 * steps, dt=1200, verbose_progress=False)

    advance(1)
    # Each call has a fixed cost, which the difference of two leaves out.
    return lambda: (timed(lambda: advance(steps + 1)) - timed(lambda: advance(1))) / (steps * count)


def ladim_tracker(count: int, scratch: Path, method: str) -> Callable[[], float]:
    """LADiM's advection and random walk on one thread, and not its reading or writing, per particle and step."""
    import ladim
    from ladim.tracker import Tracker

    sea, release, rng = write_sea(scratch / "roms.nc", *SHAPE), scratch / "release.txt", np.random.default_rng(0)
    places = rng.uniform((8, 5, 0), (36, 14, 15), (count, 3))
    release.write_text("".join(f"2004-06-01T00:00 {x} {y} {z}\n" for x, y, z in places))
    settings = {
        "time_control": {"start_time": "2004-06-01T00:00", "stop_time": "2004-06-02T00:00"},
        "files": {"particle_release_file": str(release), "output_file": str(scratch / "tracks.nc")},
        "gridforce": {"module": "ladim.gridforce.ROMS", "input_file": str(sea), "num_threads": 1},
        "particle_release": {"variables": ["release_time", "X", "Y", "Z"], "release_time": "time"},
        "numerics": {"dt": [1200, "s"], "advection": method, "diffusion": 1},
        "output_variables": {"outper": [86400, "s"], "instance": ["pid"], "pid": {"ncformat": "i4"}},
    }

    def a_day() -> float:
        costs, update = [], Tracker.update

        def timed_update(tracker: Tracker, model: Any) -> None:
            costs.append(timed(lambda: update(tracker, model)) / model.state.size)

        with patch.object(Tracker, "update", timed_update):
            ladim.main(deepcopy(settings))
        return float(np.mean(costs[1:]))

    a_day()
    return a_day


def timed(work: Callable[[], object]) -> float:
    """ns."""
    began = perf_counter()
    work()
    return (perf_counter() - began) * 1e9
