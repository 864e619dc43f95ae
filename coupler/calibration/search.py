"""`gavros calibrate`: an evolutionary search for the parameters that fit a table of observations best."""

import csv
import hashlib
import json
import math
import os
import shutil
from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic

import numpy as np
from cmaes import CMA

from coupler.calibration.observations import Observation, read_observations
from coupler.calibration.plot import plot_fit
from coupler.calibration.spec import Spec, load_spec
from coupler.calibration.trials import Outcome, Trial, try_out
from coupler.config.reading import load_config
from coupler.config.schema import Config
from coupler.config.writing import as_toml
from coupler.output import folder as run_folder
from coupler.output.journal import Journal
from coupler.restart.stopping import StopRequest
from coupler.runs.farm import Farm
from coupler.runs.plan import make_plan
from coupler.runs.running import check_plan
from grids.core.errors import InputError, RunError
from grids.parallel.ranks import Ranks

CALIBRATED, CANDIDATES, PLOT, LOG, IDENTITY = (
    "calibrated.toml",
    "candidates.csv",
    "fit.png",
    "calibration.log",
    "calibration.json",
)
FILES, TRIALS = (IDENTITY, CALIBRATED, CANDIDATES, PLOT, LOG), "trials"
SNAPSHOTS_PER_PERIOD = 4
SECONDS_BETWEEN_PLOTS = 30.0
SETTLED = 1e-3  # of the bounds: a generation that strays less has converged


def calibrate(
    spec: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    workers: int | None = None,
    quiet: bool = False,
) -> Config:
    """Fit what a spec names, write to the folder `out`, and return the best configuration.

    Candidates run on `workers` local processes, by default one to a core, or on the ranks under an MPI launcher.
    """
    ranks, folder, stop = Ranks.launched(), Path(out), StopRequest(wall_time)
    with ExitStack() as stack:
        stack.enter_context(stop.listening())
        stack.enter_context(ranks.aborting_on_error())
        with ranks.failing_together():
            loaded, config, table = load_spec(os.fspath(spec))
            guess, plan = loaded.first_guess(config), make_plan(config, Ranks())
            observations = read_observations(table, plan)
            if ranks.is_root:
                check_plan(plan, Ranks())
                stack.enter_context(run_folder.claimed(folder))
                _prepare(folder, _identity(loaded, config, observations), resume, overwrite)
        journal = stack.enter_context(closing(Journal(folder / LOG if ranks.is_root else None, quiet)))
        farm = stack.enter_context(closing(Farm(ranks, stop, workers)))
        journal.say(
            f"Fitting {len(guess)} parameter(s) to {len(observations)} observation(s) on {farm.workers} core(s)."
        )
        search = Search(loaded, config, observations, folder, journal)
        search.run(guess, farm, ranks)
        journal.say(
            f"{search.summary()}\nRun it with: gavros run {folder / CALIBRATED} --out DIR. See also {folder / PLOT}"
        )
    return load_config(config, search.best.changes)


def _identity(spec: Spec, config: Config, observations: list[Observation]) -> str:
    """Trials can be reused so long as this is the same: they are found by their values, whatever the search."""
    keys = list(spec.changes([0.0] * len(spec.parameters)))
    digest = hashlib.sha256(f"{config.model_dump_json()} {keys} {observations}".encode()).hexdigest()
    return json.dumps({"format_version": 1, "problem": digest})


def _prepare(folder: Path, identity: str, resume: bool, overwrite: bool) -> None:
    if overwrite and not resume:
        run_folder.clear(folder, FILES)
        shutil.rmtree(folder / TRIALS, ignore_errors=True)
    elif not (resume and (folder / IDENTITY).exists()):
        run_folder.require_free(folder, (*FILES, TRIALS))
    elif (folder / IDENTITY).read_text(encoding="utf-8") != identity:
        raise InputError(
            f"The calibration in {folder} has another configuration, other parameters or other observations, so this "
            "cannot resume it. Choose another --out."
        )
    (folder / TRIALS).mkdir(exist_ok=True)
    run_folder.write_whole(folder / IDENTITY, identity)


class Search:
    """Resuming replays the seeded search from its start, and runs only the candidates that have no file yet."""

    def __init__(
        self, spec: Spec, config: Config, observations: list[Observation], folder: Path, journal: Journal
    ) -> None:
        self._spec, self._config, self._observations = spec, config, observations
        self._folder, self._journal = folder, journal
        # Every period with a size at age needs a snapshot in it, and a few are better.
        spans = [seen.period[1] - seen.period[0] for seen in observations if seen.age is not None]
        snapshots = max(1, int(min(spans) / SNAPSHOTS_PER_PERIOD)) if spans else 0
        self._trial_config = load_config(config, {"output.snapshot_days": snapshots, "checkpoint.days": 0})
        self._generations: list[list[tuple[Trial, float]]] = []  # with the misfit; NaN for a failure
        self._outcomes: dict[Path, Outcome] = {}
        self._plotted = monotonic()

    @property
    def best(self) -> Trial:
        return min(self._sound(), key=lambda pair: pair[1])[0]

    def _sound(self) -> list[tuple[Trial, float]]:
        return [pair for generation in self._generations for pair in generation if not math.isnan(pair[1])]

    def run(self, guess: list[float], farm: Farm, ranks: Ranks) -> None:
        """Every rank follows the root's search."""
        settings, unknowns = self._spec.optimiser, list(self._spec.parameters.values())
        middle = np.array([unknown.share(value) for unknown, value in zip(unknowns, guess, strict=True)])
        bounds = np.tile([0.0, 1.0], (len(unknowns), 1))
        optimiser = CMA(middle, settings.spread, bounds, seed=settings.seed, population_size=settings.population)
        for generation in range(settings.generations):
            shares = [optimiser.ask() for _ in range(settings.population)]
            shares = ranks.from_root([middle, *shares[1:]] if generation == 0 else shares)
            misfits = self._try_generation([self._trial(one) for one in shares], farm, ranks)
            if ranks.is_root:
                self._write(plot=monotonic() - self._plotted > SECONDS_BETWEEN_PLOTS)
            optimiser.tell(
                [(one, math.inf if math.isnan(misfit) else misfit) for one, misfit in zip(shares, misfits, strict=True)]
            )
            if np.std(shares, axis=0).max() < SETTLED:
                self._journal.say(f"Converged after {generation + 1} generations.")
                break
        if ranks.is_root:
            self._write(plot=True)

    def _try_generation(self, trials: list[Trial], farm: Farm, ranks: Ranks) -> list[float]:
        waiting = ranks.from_root(list({trial.path: trial for trial in trials if not trial.path.exists()}.values()))
        farm.work_through(try_out, waiting, lambda: self._show_progress(trials))
        for seen in ranks.from_all({trial.path: trial.outcome() for trial in trials if trial.path.exists()}):
            self._outcomes |= seen  # a network file system may not show one node another's files yet
        misfits = [self._misfit(trial) for trial in trials]
        self._generations.append(list(zip(trials, misfits, strict=True)))
        if not self._sound():
            raise RunError(f"Every candidate failed. The first: {self._outcomes[trials[0].path].failure}")
        return misfits

    def _trial(self, shares: np.ndarray) -> Trial:
        pairs = zip(self._spec.parameters.values(), shares.tolist(), strict=True)
        changes = self._spec.changes([unknown.value(share) for unknown, share in pairs])
        return Trial(self._folder / TRIALS, self._trial_config, changes, self._observations)

    def _misfit(self, trial: Trial) -> float:
        outcome = self._outcomes.setdefault(trial.path, Outcome(None, [], "its process died"))
        if outcome.misfit is None:
            self._journal.say(f"A candidate failed, and counts as the worst: {outcome.failure}")
        return math.nan if outcome.misfit is None else outcome.misfit

    def _show_progress(self, trials: list[Trial]) -> None:
        generation, most = len(self._generations), self._spec.optimiser.generations
        best = f", best misfit {min(misfit for _, misfit in self._sound()):.3g}" if generation else ""
        done = sum(trial.path.exists() for trial in trials) / len(trials)
        self._journal.progress((generation + done) / most, f"generation {generation + 1} of {most}{best}")

    def summary(self) -> str:
        """The best values, marking those that a bound may have held back."""
        least, first = min(misfit for _, misfit in self._sound()), self._generations[0][0][1]
        lines = [f"Misfit {least:.3g}, from {first:.3g} at the first guess:"]
        for key, unknown in self._spec.parameters.items():
            value = self.best.changes[key]
            lines.append(f"  {key} = {value:.4g}" + ("" if 0.02 < unknown.share(value) < 0.98 else "  (at a bound)"))
        return "\n".join(lines)

    def _write(self, plot: bool) -> None:
        heading = f"Fitted by gavros calibrate. {self.summary()}"
        run_folder.write_whole(
            self._folder / CALIBRATED, as_toml(load_config(self._config, self.best.changes), heading)
        )
        with (self._folder / CANDIDATES).open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["generation", "misfit", *self._spec.parameters])
            for number, generation in enumerate(self._generations):
                table.writerows(
                    [number, misfit, *map(trial.changes.get, self._spec.parameters)] for trial, misfit in generation
                )
        if plot:
            self._plotted = monotonic()
            first, misfits = self._generations[0][0][0], [[misfit for _, misfit in one] for one in self._generations]
            guessed, fitted = (self._outcomes[trial.path].modelled for trial in (first, self.best))
            plot_fit(self._folder / PLOT, self._observations, guessed, fitted, misfits)
