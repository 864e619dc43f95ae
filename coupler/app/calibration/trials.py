"""Run one candidate, and keep how it did in a small file of its own."""

import hashlib
import json
import shutil
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from coupler.app.calibration.problem import Problem
from coupler.app.observations.measuring import Gauge
from coupler.config.reading import load_config
from coupler.folder import write_whole
from coupler.output.recorder import Sparing
from coupler.output.results import Results
from coupler.restart.stopping import MachineFailed, RunStopped, StopRequest
from coupler.runs.running import Job, carry_out
from coupler.step.plan import make_plan
from grids.parallel.ranks import Ranks

TRIAL_FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    """How a candidate did. One that failed has no misfit, and says why."""

    misfit: float | None
    modelled: list[float]
    failure: str = ""
    format_version: int = TRIAL_FORMAT


@dataclass(frozen=True)
class Trial:
    """A candidate. Its file is named for its values, so a search that is replayed finds what was done."""

    folder: Path
    problem: Problem
    changes: dict[str, float]
    is_full: bool = False  # whether it is run with the spec's `full_settings`

    @cached_property
    def path(self) -> Path:
        rounded = [f"{value:.10g}" for value in self.changes.values()] + ["full"] * self.is_full
        return self.folder / f"{hashlib.sha256(' '.join(rounded).encode()).hexdigest()[:20]}.json"

    def outcome(self) -> Outcome:
        """What its file says."""
        return Outcome(**json.loads(self.path.read_text(encoding="utf-8")))


def try_out(trial: Trial, stop: StopRequest, ranks: Ranks) -> None:
    """Whatever goes wrong with a candidate is its outcome, but a failure of the machine stops the calibration."""
    scratch, problem = trial.path.with_suffix(""), trial.problem
    config = problem.full if problem.full and trial.is_full else problem.config
    output = {"output.snapshot_days": problem.snapshot_days, "checkpoint.days": 0}
    sparing: Sparing = "checkpoints" if problem.needs_every_day else "days"
    try:
        plan = make_plan(load_config(config, output | trial.changes, origin="the candidate"), ranks)
        carry_out(plan, Job(scratch, ranks, stop, overwrite=True, quiet=True, sparing=sparing))
        with Results(scratch, decode_times=False) as results:
            values = Gauge(results, problem.span).all(problem.observations)
        outcome = Outcome(problem.targets.misfit(values), values.tolist())
    except RunStopped:
        raise
    except Exception as error:
        if cause := _of_the_machine(error):
            raise MachineFailed(f"a failure of the machine ({cause})") from None
        outcome = Outcome(None, [], str(error) or type(error).__name__)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    write_whole(trial.path, json.dumps(asdict(outcome)))


def _of_the_machine(error: BaseException | None) -> BaseException | None:
    """A full disk, a lost file or want of memory behind an error. netCDF raises RuntimeError for some."""
    while error and not (isinstance(error, OSError | MemoryError) or str(error).startswith(("NetCDF: ", "No space"))):
        error = error.__cause__ or error.__context__
    return error
