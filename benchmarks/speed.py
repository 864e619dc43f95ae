"""gavros beside its peers and beside itself, as ratios within one run: `make benchmark`.

Each pair is timed in turn several times, without compiling, and the median of the ratios is printed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import coupler
from coupler.restart import spin_up
from coupler.step.plan import make_plan
from coupler.step.simulation import Simulation
from grids.parallel.ranks import Ranks

ROUNDS, RELEASE = 5, "1ef517e"
MPIRUN = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
MID_MAY = {"time.start": "2003-05-15"}
USUAL_CAPS = {"embryo": 6000, "larva": 4000, "juvenile": 2000, "adult": 1000}  # unset, they would grow with the grid
TEN_TIMES_THE_CELLS = {"ocean.north_aegean.resolution": 0.0311, "fish.caps": USUAL_CAPS}
TEN_TIMES_THE_FISH = {"fish.caps": {name: 10 * cap for name, cap in USUAL_CAPS.items()}}


def first_of_june(folder: Path, settings: dict[str, Any]) -> Path:
    """The preset's state then."""
    return coupler.run("north-aegean", folder, settings=settings | {"time.end": "2003-06-01"}, quiet=True).folder


def in_june(state: Path, super_individuals: int | None = None) -> Simulation:
    """A simulation from a state. Its super-individuals are split evenly until there are as many as asked for."""
    settings = {"start.state": state, "time.start": "2003-06-01", "time.slow_minutes": 0}  # every process in every step
    config = coupler.load_config("north-aegean", settings)
    simulation = Simulation(make_plan(config, Ranks()), Ranks())
    spin_up.start(simulation)
    if super_individuals:
        fish = simulation.individuals.school.fish
        parent = np.arange(super_individuals) * len(fish) // super_individuals
        split = fish[parent]
        split["number"] /= np.bincount(parent)[parent]
        split["id"] = np.arange(super_individuals)
        simulation.individuals.adopt(split, super_individuals)
    return simulation


def phase_cost(state: Path, phase: str, super_individuals: int | None = None) -> float:
    """ns that a phase takes within whole steps of a day, per super-individual or per cell and tracer."""
    simulation = in_june(state, super_individuals)
    simulation.step()
    before, steps = simulation.stopwatch.working[phase], simulation.clock.steps_per_day - 2
    for _ in range(steps):
        simulation.step()
    units = super_individuals or simulation.mesh.owned_cells * len(simulation.plan.model.variables)
    return (simulation.stopwatch.working[phase] - before) * 1e9 / (steps * units)


def whole_run(state: Path, days: int, ranks: int = 1, code: Path | None = None) -> list[float]:
    """Seconds per simulated day, and peak MB per rank."""
    command = [sys.executable, str(Path(__file__).with_name("whole_run.py")), str(state), str(days)]
    command = [MPIRUN, "-n", str(ranks), *command] if ranks > 1 else command
    return list(map(float, subprocess.check_output(command, env=using(code)).split()))


def using(code: Path | None) -> dict[str, str]:
    """An environment in which Python imports another gavros."""
    return os.environ | ({"PYTHONPATH": str(code)} if code else {})


def row(work: str, ours: float, theirs: float, unit: str, ratio: str, goal: str) -> None:
    print(f"| {work} | {ours:.3g} {unit} | {theirs:.3g} {unit} | {ratio} | {goal} |", flush=True)


def compare(work: str, ours: Callable[[], float], theirs: Callable[[], float], unit: str, goal: float) -> None:
    pairs = np.array([(ours(), theirs()) for _ in range(ROUNDS)])
    ratios = pairs[:, 1] / pairs[:, 0]
    faster = f"{median(ratios):.2f} times faster ({min(ratios):.2f} to {max(ratios):.2f})"
    row(work, median(pairs[:, 0]), median(pairs[:, 1]), unit, faster, f"{goal:g}")


def beside_peers(june: Path, scratch: Path) -> None:
    import peers  # they have an environment of their own

    advection = peers.pympdata()
    compare("Transport per cell and tracer, beside PyMPDATA", lambda: phase_cost(june, "transport"), advection, "ns", 6)
    compare("`ersem` per cell and variable, beside PyMPDATA", lambda: phase_cost(june, "plankton"), advection, "ns", 8)
    for count in (15_000, 150_000):
        work = f"Fish step per super-individual at {count:,}, beside Parcels"
        compare(work, lambda count=count: phase_cost(june, "fish", count), peers.parcels_jit(count), "ns", 1)
    for method, name in (("RK4", "fourth"), ("EF", "first")):
        work = f"Fish step per super-individual at 15,000, beside LADiM, {name} order"
        compare(work, lambda: phase_cost(june, "fish", 15_000), peers.ladim_tracker(15_000, scratch, method), "ns", 2)


def released_code(scratch: Path) -> Path:
    """The last release, from this clone's history."""
    (code := scratch / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x"], input=archive, cwd=code, check=True)
    return code


def on_two_ranks(work: str, state: Path, days: int, goal: float) -> None:
    compare(work, lambda: whole_run(state, days, 2)[0], lambda: whole_run(state, days)[0], "s", goal)


def main(scratch: Path, with_peers: bool) -> None:
    june = first_of_june(scratch / "june", {})
    sizes = {"preset": {}, "cells": TEN_TIMES_THE_CELLS, "fish": TEN_TIMES_THE_FISH}
    states = {name: first_of_june(scratch / name, MID_MAY | size) for name, size in sizes.items()}
    print("| Work | gavros | Beside it | Ratio | Goal |\n|---|---|---|---|---|", flush=True)
    if with_peers:
        beside_peers(june, scratch)
    preset = whole_run(states.pop("preset"), 10)
    for name, state in states.items():
        for what, unit, ours, theirs in zip(("Time", "Memory"), ("s", "MB"), whole_run(state, 3), preset, strict=True):
            work = f"{what} with ten times the {name}, beside the preset"
            row(work, ours, theirs, unit, f"{ours / theirs:.1f} times", "at most 11")
    on_two_ranks("Ten times the cells on 2 ranks, beside 1", states["cells"], 4, 1.85)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), with_peers="--without-peers" not in sys.argv)
