"""Passive drift in the top layer of a ROMS file, by gavros and by LADiM: python validation/drift.py FILE [HOURS]

LADiM, which the extra `benchmarks` installs, takes fourth-order steps of 10 s. The file needs all of ROMS's grid.
"""

import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import ladim
import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

import coupler
from coupler.step.plan import Plan, make_plan
from coupler.step.simulation import Simulation
from fish.individuals.school import newcomers
from grids.ocean.correction import FluxCorrection
from grids.parallel.ranks import Ranks

RIM = 2  # cells; LADiM stops particles that come nearer to the edge
PER_CELL, MOST = 16, 3000
PASSIVE = {
    "plankton.model": "npzd",
    "ocean.mixing.smagorinsky": 0,
    "fish.species.anchovy.movement": {"drift_diffusivity": 0, "night_depth": 1e-6},
}


def plan_for(file: str, hours: float, step_minutes: float) -> Plan:
    settings = PASSIVE | {"ocean.files": file, "time.step_minutes": step_minutes, "time.slow_minutes": 0}
    return make_plan(coupler.load_config("regional", settings), Ranks(), hours / 24)


def by_gavros(plan: Plan, start: np.ndarray, corrected: bool) -> np.ndarray:
    """(particle, 2): the column and row that each egg ends at, or NaN if it has left."""
    as_given = patch.object(FluxCorrection, "correct", lambda _, velocity: (velocity, 0.0))
    with nullcontext() if corrected else as_given:
        simulation, eggs = Simulation(plan, Ranks()), newcomers(len(start))
        eggs["id"], eggs["number"], eggs["weight"], (eggs["x"], eggs["y"]) = np.arange(len(start)), 1e6, 3e-5, start.T
        simulation.individuals.adopt(eggs, len(eggs))
        for _ in range(plan.clock.steps):
            simulation.step()
    eggs, end = simulation.individuals.school.fish, np.full(start.shape, np.nan)
    end[eggs["id"]] = np.where(eggs["number"][:, None] > 0, np.c_[eggs["x"], eggs["y"]], np.nan)
    return end


def by_ladim(file: str, plan: Plan, start: np.ndarray) -> np.ndarray:
    """(time, particle, 2), every ten minutes."""
    first, last = plan.clock.start, plan.clock.date(plan.clock.steps + 600 / plan.clock.step_seconds)
    with tempfile.TemporaryDirectory() as scratch:
        release, out = Path(scratch) / "release.txt", Path(scratch) / "out.nc"
        release.write_text("".join(f"{first.isoformat()} {x} {y} 0\n" for x, y in start))
        ladim.main(
            {
                "time_control": {"start_time": first.isoformat(), "stop_time": last.isoformat()},
                "files": {"particle_release_file": str(release), "output_file": str(out)},
                "gridforce": {"module": "ladim.gridforce.ROMS", "input_file": file},
                "particle_release": {"variables": ["release_time", "X", "Y", "Z"], "release_time": "time"},
                "numerics": {"dt": [10, "s"], "advection": "RK4", "diffusion": 0},
                "output_variables": {"outper": [600, "s"], "instance": ["pid", "X", "Y"]}
                | {name: {"ncformat": kind} for name, kind in (("pid", "i4"), ("X", "f8"), ("Y", "f8"))},
            }
        )
        written = xr.load_dataset(out)
    tracks = np.full((written.sizes["time"], *start.shape), np.nan)
    tracks[np.repeat(np.arange(len(tracks)), written.particle_count), written.pid] = np.c_[written.X, written.Y]
    return tracks[: round(plan.clock.steps * plan.clock.step_seconds / 600) + 1]


def main(file: str, hours: float) -> None:
    plan = plan_for(file, hours, 20)
    grid, rng = plan.grid, np.random.default_rng(0)
    highest = np.array(grid.shape[::-1]) - 1 - RIM
    start = rng.uniform(RIM, highest, (min(MOST, PER_CELL * grid.wet_count), 2))
    start = start[grid.wet[tuple(np.round(start.T[::-1]).astype(int))]]
    tracks, cell = by_ladim(file, plan, start), np.sqrt(grid.area.mean())
    ends = {
        (minutes, corrected): by_gavros(plan_for(file, hours, minutes), start, corrected)
        for minutes in (0.5, 20)
        for corrected in (False, True)
    }
    stayed = np.all((tracks >= RIM) & (tracks <= highest), axis=(0, 2)) & np.isfinite(sum(ends.values())).all(axis=1)
    near_land = map_coordinates(~grid.wet * 1.0, np.nan_to_num(tracks).T[::-1], order=1).max(axis=1) > 0
    travelled = cell * np.linalg.norm(np.diff(tracks, axis=0), axis=2).sum(axis=0)
    print(
        f"After {hours:g} h, in cells of {cell:.0f} m: the median distance between the ends, and its 90th percentile."
    )
    print("| Tracks | Length, m | Step, min | Uncorrected, LADiM | Corrected, LADiM | Corrected, uncorrected |")
    print("|---|---|---|---|---|---|")
    for where, chosen in (("in open water", stayed & ~near_land), ("that touch a coast's cells", stayed & near_land)):
        for minutes in (0.5, 20) if chosen.any() else ():
            plain, corrected = ends[minutes, False], ends[minutes, True]
            pairs = (plain, tracks[-1]), (corrected, tracks[-1]), (corrected, plain)
            apart = [np.quantile(cell * np.linalg.norm(a - b, axis=1)[chosen], [0.5, 0.9]) for a, b in pairs]
            cells = " | ".join(f"{median:.0f} ({most:.0f}) m" for median, most in apart)
            print(f"| {chosen.sum()} {where} | {np.median(travelled[chosen]):.0f} | {minutes:g} | {cells} |")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]) if sys.argv[2:] else 1.0)
