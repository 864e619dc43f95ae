"""Run a configuration from start to end, or check that it could run."""

import os
import platform
from collections.abc import Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from coupler.config.reading import ConfigLike, load_config
from coupler.config.writing import as_toml
from coupler.output import folder as run_folder
from coupler.output.journal import Journal
from coupler.output.recorder import Recorder
from coupler.plan import Plan, make_plan
from coupler.results import Results, open_results
from coupler.simulation import Simulation
from coupler.summary import describe
from grids.clock import short
from grids.core.errors import GavrosError
from grids.ocean.source import OceanSource
from grids.parallel.ranks import Ranks
from ltl.model import PlanktonModel

PathLike = str | os.PathLike[str]
Files = PathLike | Sequence[PathLike]


def run(
    config: ConfigLike,
    out: PathLike,
    *,
    days: float | None = None,
    ocean: Files | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    ocean_source: OceanSource | None = None,
    plankton_model: PlanktonModel | None = None,
) -> Results:
    """Run a preset, a TOML file or a configuration, and write to the folder `out`.

    `days` counts from `time.start`, `ocean` gives files or glob patterns, and `settings` change keys, as in
    `{"coupling.mode": "off"}`. An `ocean_source` or `plankton_model` of your own replaces the configured one.
    Under an MPI launcher every rank must make the same call.
    """
    ranks, folder = Ranks.launched(), Path(out)
    with ranks.failing_together():
        loaded = load_config(config, _with_files(settings, ocean))
        if ranks.is_root:
            run_folder.require_free(folder, overwrite)
    simulation = _ready(make_plan(loaded, ranks, days, ocean_source, plankton_model), ranks)
    with ranks.failing_together():
        if ranks.is_root:
            run_folder.clear(folder)
            heading = f"Every parameter of the run in this folder. Written by gavros {version('gavros')}."
            (folder / run_folder.CONFIG).write_text(as_toml(simulation.plan.config, heading), encoding="utf-8")
    with closing(Journal(folder / run_folder.LOG if ranks.is_root else None, quiet)) as journal:
        try:
            _step_to_the_end(simulation, folder, journal)
        except GavrosError as error:
            journal.note(f"Error: {error}")
            raise
    ranks.from_all(None)  # no rank opens the files before they are closed
    return open_results(folder)


def check(
    config: ConfigLike,
    *,
    days: float | None = None,
    ocean: Files | None = None,
    settings: Mapping[str, Any] | None = None,
) -> str:
    """Set a run up without stepping or writing. Returns what was found, or raises what `run` would raise."""
    ranks = Ranks.launched()
    plan = make_plan(load_config(config, _with_files(settings, ocean)), ranks, days)
    return "\n".join(describe(_ready(plan, ranks)))


def _with_files(settings: Mapping[str, Any] | None, ocean: Files | None) -> dict[str, Any]:
    return dict(settings or {}) | ({"ocean.files": ocean} if ocean else {})


def _ready(plan: Plan, ranks: Ranks) -> Simulation:
    simulation = Simulation(plan, ranks)
    simulation.stock()
    simulation.ocean.update(plan.clock.moment(0))
    return simulation


def _step_to_the_end(simulation: Simulation, folder: Path, journal: Journal) -> None:
    clock, ranks = simulation.clock, simulation.mesh.ranks
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("gavros", "numpy", "scipy", "numba", "netCDF4", "mpi4py")
    )
    journal.note(f"{libraries}, Python {platform.python_version()}; {ranks.size} rank(s).")
    journal.say("\n".join(describe(simulation)))
    with closing(Recorder(simulation, folder)) as recorder:
        recorder.begin()
        simulation.stopwatch.lap("start")
        while simulation.steps_done < clock.steps:
            simulation.step()
            recorder.after_step()
            if simulation.day_is_over or simulation.steps_done == clock.steps:
                fish = f", {recorder.biomass:,.0f} t of fish" if simulation.has_fish else ""
                journal.progress(simulation.steps_done / clock.steps, short(clock.date(simulation.steps_done)) + fish)
        recorder.finish()
    seconds = simulation.stopwatch.seconds
    journal.note("Seconds: " + ", ".join(f"{phase} {spent:.1f}" for phase, spent in seconds.items()) + ".")
    journal.say(f"Done in {sum(seconds.values()):.0f} s, with C, N and P conserved. The results are in {folder}")
