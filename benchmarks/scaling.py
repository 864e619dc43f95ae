"""A projection, not a measurement, of a 1/60 degree North Aegean in June on up to 256 ranks.

The real code runs on the simulated cluster of cluster.py. Its counts are then checked against runs under mpirun.
"""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

import netCDF4
import numpy as np
from cluster import Cluster
from speed import MPIRUN, RELEASE, released_code, using
from threadpoolctl import threadpool_limits

import coupler
from coupler.output.journal import Journal
from coupler.output.plankton_file import write_means
from coupler.output.recorder import Recorder
from coupler.restart import spin_up
from coupler.restart.stopping import StopRequest
from coupler.runs.driver import DAYS_BETWEEN_REBALANCING, MOST_STEPS_BETWEEN_MEETINGS, Driver
from coupler.step.plan import Plan, make_plan
from coupler.step.simulation import Simulation
from fish.individuals.school import newcomers
from grids.core.arrays import Ints, Records
from grids.parallel.partition import partition
from grids.parallel.ranks import Ranks

FINER = 6  # than the preset
PROJECTED, REAL = (32, 64, 256), (32,)
# For the release's own copy of this script, which imports the peers but does not use them.
ONE_RANK = """
import pathlib, sys
sys.modules["peers"] = sys
import scaling
scaling.threadpool_limits(1)
print(sum(part[0] for part in scaling.mean_day(*map(pathlib.Path, sys.argv[1:]), scaling.Ranks())["costs"]))
"""
PARTS = ("steps and daily work", "rebalancing", "ocean records", "plankton.nc", "checkpoints")


@cache
def fine_sea(june: Path) -> tuple[Plan, Records]:
    """Each of the preset's super-individuals is split among the finer cells around it."""
    settings = {"ocean.north_aegean.resolution": 0.1 / FINER, "time.start": "2003-06-01", "start.keep_fish": False}
    plan = make_plan(coupler.load_config("north-aegean", settings | {"start.state": june}), Ranks())
    with netCDF4.Dataset(june / "checkpoint.nc") as file:
        fish = newcomers(FINER**2 * len(file["fish_id"]))
        for name in fish.dtype.names:
            if f"fish_{name}" in file.variables:
                fish[name] = np.repeat(file[f"fish_{name}"][:], FINER**2)
    rng = np.random.default_rng(0)
    for axis, size in zip("yx", plan.grid.shape, strict=True):
        fish[axis] = np.clip(FINER * (fish[axis] + rng.uniform(-0.5, 0.5, len(fish))), 0, size - 1)
    fish["id"], fish["number"] = np.arange(len(fish)), fish["number"] / FINER**2
    return plan, fish[plan.grid.wet[np.rint(fish["y"]).astype(int), np.rint(fish["x"]).astype(int)]]


@cache
def owners(june: Path, size: int) -> Ints:
    return partition(fine_sea(june)[0].grid, size)


def mean_day(june: Path, out: Path, ranks: Ranks) -> dict[str, Any]:
    """This rank's cells and fish, and each part's seconds, messages and bytes in a mean day."""
    plan, fish = fine_sea(june)
    simulation, recorder = Simulation(plan, ranks, owners(june, ranks.size)), Recorder(out)
    spin_up.start(simulation)
    population, config = simulation.individuals, plan.config
    population.adopt(fish[population.hosts.owners(fish) == ranks.rank], int(fish["id"][-1]) + 1)
    recorder.begin(simulation)
    driver = Driver(simulation, recorder, Journal(None, quiet=True), StopRequest(None))

    def cost(work: Callable[[], object], days: float) -> list[float]:
        def reading() -> np.ndarray:
            ranks.largest(0)
            return np.array([getattr(ranks, "now", perf_counter)(), ranks.messages, ranks.bytes_sent])

        before = reading()
        work()
        return ((reading() - before) / days).tolist()

    def step(count: int) -> None:
        until = simulation.steps_done + count
        while simulation.steps_done < until:
            driver.step()

    simulation.step()
    rebalancing = cost(driver.rebalance, DAYS_BETWEEN_REBALANCING)  # the first moves the most fish
    step(MOST_STEPS_BETWEEN_MEETINGS - 1)
    steps_before = simulation.steps_done
    costs = [
        cost(lambda: step(simulation.clock.steps_per_day), 1),
        rebalancing,
        cost(lambda: simulation.ocean.try_out(range(1)), 365 / plan.source.times.records),
        cost(lambda: write_means(recorder._plankton, simulation), config.output.plankton_days),
        cost(driver.checkpoint, config.checkpoint.days),
    ]
    recorder.close()
    costs[0] = [one * simulation.clock.steps_per_day / (simulation.steps_done - steps_before) for one in costs[0]]
    return {"cells": simulation.mesh.owned_cells, "fish": len(population.school.fish), "costs": costs}


class CountingRanks(Ranks):
    """Real ranks, which also count what they hand to MPI's collectives."""

    def _timed(self, collective: Callable[..., Any], *arguments: Any) -> Any:
        name, given = collective.__name__, arguments[0]
        if name == "Alltoallv":
            sizes = [count * given[2].size for count in given[1] if count]
        elif name.islower():
            sizes = [len(pickle.dumps(given, 5)) * (name != "bcast" or self.is_root)]
        else:
            sizes = [] if name == "Startall" else [(given[0] if name == "Gatherv" else given).nbytes]
        self.messages, self.bytes_sent = self.messages + len(sizes), self.bytes_sent + sum(sizes)
        return super()._timed(collective, *arguments)


def busiest(days: list[dict[str, Any]]) -> np.ndarray:
    """The most cells, fish, messages a day and MB a day of any rank."""
    counts = [(day["cells"], day["fish"], *np.sum(day["costs"], axis=0)[1:]) for day in days]
    return np.max(counts, axis=0) / (1, 1, 1, 1e6)


def main(scratch: Path) -> None:
    code, june = released_code(scratch), scratch / "june"
    command = ["-m", "coupler", "run", "north-aegean", "--set", "time.end=2003-06-01", "--out", str(june), "--quiet"]
    subprocess.run([sys.executable, *command], cwd=code, env=using(code), check=True)
    plan, fish = fine_sea(june)
    print(f"{plan.grid.layer_counts.sum():,} wet cells and {len(fish):,} super-individuals.\n")

    def alone() -> float:
        return float(np.sum(mean_day(june, scratch, Ranks())["costs"], axis=0)[0])

    released = float(
        subprocess.check_output(
            [sys.executable, "-c", ONE_RANK, june, scratch], cwd=code / "benchmarks", env=using(code)
        )
    )
    print(f"On one rank at {RELEASE}: {released:.3g} s a day.\n")
    parts = " | ".join(f"In {part}" for part in PARTS)
    print(f"| Ranks | s a day | {parts} | On one rank | Speed-up | Over the release |")
    print("|---" * 10 + "|")
    projected, serial = {}, [alone()]
    for size in PROJECTED:
        projected[size] = Cluster(size).run(lambda ranks: mean_day(june, scratch, ranks))
        serial.append(alone())  # before and after, since a machine's speed drifts
        seconds, one = np.array(projected[size][0]["costs"])[:, 0], np.mean(serial[-2:])
        shares = (f"{part:.0%}" for part in seconds / seconds.sum())
        day = seconds.sum()
        row = f"{day:.3g} | {' | '.join(shares)} | {one:.3g} | {one / day:.3g} | {released / day:.3g}"
        print(f"| {size} | {row} |", flush=True)

    print("\n| Ranks | Most cells | Most fish | Most messages a day | Most MB sent a day |\n" + "|---" * 5 + "|")
    for size, days in projected.items():
        counted = {f"{size}, projected": days}
        if size in REAL:
            command = [MPIRUN, "-n", str(size), sys.executable, __file__, str(june), str(scratch)]
            counted[f"{size}, under mpirun"] = json.loads(subprocess.check_output(command))
        for name, its in counted.items():
            print(f"| {name} | {' | '.join(f'{count:,.0f}' for count in busiest(its))} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        if len(sys.argv) > 1:
            real = CountingRanks.launched()
            if everyones := real.to_root(mean_day(Path(sys.argv[1]), Path(sys.argv[2]), real)):
                print(json.dumps(everyones))
        else:
            main(Path(folder))
