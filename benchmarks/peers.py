"""The peers' costs in ns, as functions that time one batch each. Compiling is done before they are returned."""

import warnings
from collections.abc import Callable
from time import perf_counter

import numpy as np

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


def timed(work: Callable[[], object]) -> float:
    """ns."""
    began = perf_counter()
    work()
    return (perf_counter() - began) * 1e9
