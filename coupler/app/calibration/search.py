"""`gavros calibrate`: a search for the parameters that fit observations best."""

import csv
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from coupler import folder as run_folder
from coupler.app.calibration import cost
from coupler.app.calibration.account import counted
from coupler.app.calibration.methods import descend, evolve
from coupler.app.calibration.plot import plot_fit
from coupler.app.calibration.problem import CALIBRATION_FORMAT, stored_format
from coupler.app.calibration.results import CALIBRATED, FITTED_VALUES, SCORES, SETS, Best, site_file
from coupler.app.calibration.sites import Sites, pose_sites
from coupler.app.calibration.trials import Outcome, Trial, try_out
from coupler.app.calibration.usual import is_a_configuration, usual_spec
from coupler.app.commands.check import check_plan
from coupler.app.observations.observation import SCORE
from coupler.config.accounts import ACCOUNT
from coupler.config.schema import Config
from coupler.config.writing import toml_value
from coupler.output.journal import Journal
from coupler.restart.stopping import StopRequest
from coupler.runs.farm import Farm
from coupler.runs.running import Paths, as_paths
from grids.core.arrays import Floats
from grids.core.errors import InputError, RunError
from grids.files.text import read_text
from grids.parallel.ranks import Ranks

CANDIDATES, PLOT, LOG, IDENTITY = "candidates.csv", "fit.png", "calibration.log", "calibration.json"
USUAL_SPEC = "usual-spec.toml"
FILES, TRIALS = (IDENTITY, CALIBRATED, CANDIDATES, PLOT, LOG, SETS, SCORES, FITTED_VALUES, ACCOUNT), "trials"
SECONDS_BETWEEN_PLOTS = 30.0


def calibrate(
    spec: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    workers: int | None = None,
    quiet: bool = False,
    sets: int | None = None,
    leave_out: str | Sequence[str] = (),
    observations: Paths = (),
    estimate: bool = False,
) -> Config:
    """Fit what a spec names, write to the folder `out`, and return the best configuration.

    Candidates run on `workers` local processes, by default one to a core, or on the ranks under an MPI launcher.
    With `sets`, it finds so many parameter sets that fit, and writes them to sets.csv. Of a spec's `sites`, those in
    `leave_out` are not fitted but scored, and the configuration that is returned is the first fitted one's.

    `spec` may instead be a configuration, for which a spec is then written from its `observations`. With `estimate`
    it only runs the first guess, to say how long the fit would take, and returns that guess.
    """
    ranks, folder, stop = Ranks.launched(), Path(out), StopRequest(wall_time)
    with ExitStack() as stack:
        stack.enter_context(stop.listening())
        stack.enter_context(ranks.aborting_on_error())
        with ranks.failing_together():
            version = stored_format(folder / IDENTITY) if resume else CALIBRATION_FORMAT
            left_out = [leave_out] if isinstance(leave_out, str) else leave_out
            name, files = os.fspath(spec), as_paths(observations)
            text = usual_spec(name, files, bool(sets)) if is_a_configuration(name, bool(files)) else ""
            sites, plans, notes = pose_sites(name, version, sets, left_out, text)
            guess = sites.first_guess()
            if ranks.is_root:
                for plan in plans:
                    check_plan(plan, Ranks())
                stack.enter_context(run_folder.claimed(folder))
                is_new = text and _is_new_spec(folder / USUAL_SPEC, text, overwrite and not estimate)
                if not estimate:
                    _prepare(folder, sites.identity(version), list(sites.problems), resume, overwrite)
                if is_new:
                    run_folder.write_whole(folder / USUAL_SPEC, text)
        log = Path(os.devnull) if estimate else folder / LOG
        journal = stack.enter_context(closing(Journal(log if ranks.is_root else None, quiet)))
        farm = stack.enter_context(closing(Farm(ranks, stop, workers)))
        fitted = sum(seen.use != SCORE for seen in sites.observations)
        task = f"Fitting {len(guess)} parameter(s) to {fitted} observation(s) on {farm.workers} core(s)."
        task += f"\nThose are: {counted(seen for seen in sites.observations if seen.use != SCORE)}." * bool(text)
        chosen = [
            "The parameters are:",
            *(f"  {key}" for key in sites.unknowns),
            f"Their bounds are in {folder / USUAL_SPEC}",
        ] * bool(text)
        journal.say("\n".join([task, *chosen, *notes]))
        search, first = Search(sites, guess, folder, journal, farm, ranks), next(iter(sites.fitted))
        if estimate or text:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory())) if estimate else folder / TRIALS
            search.tell_the_time(scratch, stop)
        if estimate:
            return Best(sites, guess, math.nan, math.nan, {}).config(first)
        search.run()
        if not sites.spec.sets.count:
            after = f"Run it with: gavros run {folder / site_file(first)} --out DIR"
            if text:
                parents = toml_value([name, str(folder / FITTED_VALUES)])
                after = f"To use it, write a configuration with: extends = {parents}"
            journal.say(f"{search.best.summary}\n{after}\nThe fit is drawn in {folder / PLOT}")
    return search.best.config(first)


def _is_new_spec(path: Path, text: str, overwrite: bool) -> bool:
    """One that is there may have been edited."""
    is_there = path.exists() and read_text(path) == text
    if path.exists() and not (is_there or overwrite):
        raise InputError(
            f"{path} is not the spec that this configuration and these observations give. Calibrate that file itself, "
            "choose another --out, or add --overwrite."
        )
    return not is_there


def _prepare(folder: Path, identity: str, sites: list[str], resume: bool, overwrite: bool) -> None:
    files = (*FILES, *map(site_file, sites))
    if overwrite and not resume:
        run_folder.clear(folder, files)
        shutil.rmtree(folder / TRIALS, ignore_errors=True)
    elif not (resume and (folder / IDENTITY).exists()):
        run_folder.require_free(folder, (*files, TRIALS))
    elif (folder / IDENTITY).read_text(encoding="utf-8") != identity:
        raise InputError(
            f"The calibration in {folder} has another configuration, other parameters or other observations, so this "
            "cannot resume it. Choose another --out."
        )
    for site in sites:
        (folder / TRIALS / site).mkdir(parents=True, exist_ok=True)
    run_folder.write_whole(folder / IDENTITY, identity)


class Tried(NamedTuple):
    generation: int
    values: list[float]
    trials: list[Trial]  # one at each fitted site
    misfit: float  # NaN for a failure
    met: frozenset[int]  # the places of the ranges that it lies in

    @property
    def is_full(self) -> bool:
        return self.trials[0].is_full


class Search:
    """Resuming replays the search from its start, and runs only the candidates that have no file yet."""

    def __init__(
        self, sites: Sites, guess: list[float], folder: Path, journal: Journal, farm: Farm, ranks: Ranks
    ) -> None:
        self._sites, self._spec, self._guess = sites, sites.spec, self._shares(sites, guess)
        self._folder, self._journal, self._farm, self._ranks = folder, journal, farm, ranks
        self._tried: list[Tried] = []
        self._left_out: dict[str, Trial] = {}
        self._outcomes: dict[Path, Outcome] = {}
        self._plotted = monotonic()
        self._is_for_sets = sites.spec.sets.count > 0

    @staticmethod
    def _shares(sites: Sites, values: list[float]) -> Floats:
        return np.array([one.share(value) for one, value in zip(sites.unknowns.values(), values, strict=True)])

    @property
    def _contenders(self) -> list[Tried]:
        """Where there are full runs, only they can be the result."""
        return [one for one in self._tried if one.is_full] or self._tried

    @property
    def _best(self) -> Tried:
        first = self._contenders[0]
        allowed = [one for one in self._contenders if not (self._spec.optimiser.keeps_ranges and first.met - one.met)]
        best = min(allowed, key=lambda one: math.inf if math.isnan(one.misfit) else one.misfit)
        return first if best.misfit > (1 - self._spec.optimiser.least_gain) * first.misfit else best

    @property
    def best(self) -> Best:
        trials = dict(zip(self._sites.fitted, self._best.trials, strict=True)) | self._left_out
        outcomes = {site: self._outcomes[trial.path] for site, trial in trials.items()}
        modelled = {site: np.array(one.modelled) for site, one in outcomes.items() if one.misfit is not None}
        return Best(self._sites, self._best.values, self._best.misfit, self._contenders[0].misfit, modelled)

    def tell_the_time(self, scratch: Path, stop: StopRequest) -> None:
        """From the first guess's runs, unless an earlier start has made them."""
        trials = [self._sites.trial(site, self._values(self._guess), scratch) for site in self._sites.fitted]
        with self._ranks.failing_together():
            if self._ranks.is_root and not trials[0].path.exists():
                counts = cost.batches(self._spec, len(self._guess))
                self._journal.say(cost.estimate(cost.timed(trials, stop), counts, self._farm.workers))
                if self._sites.first.full:
                    self._journal.say("The runs with `full_settings` come on top of that.")

    def run(self) -> None:
        """Every rank follows the root's search."""
        settings, scratch = self._spec.optimiser, self._folder / TRIALS
        with threadpool_limits(1):  # or a replay's sums could differ, and its candidates with them
            if self._is_for_sets:
                from coupler.app.calibration.waves import find_sets  # its libraries are slow to import

                note = find_sets(self._sites.first, self._guess, self, scratch, self._folder / SETS, self._ranks)
            else:
                method = evolve if settings.method == "cma-es" else descend
                note = method(self._guess, settings, self._sites.targets, self)
        if note:
            self._journal.say(note)
        refused = [one.misfit for one in self._contenders if one.misfit < self._best.misfit]
        if refused and not self._is_for_sets:
            self._journal.say(f"A misfit of {min(refused):.3g} was found, but least_gain or keeps_ranges refuses it.")
        self._left_out = {site: self._sites.trial(site, self._best.values, scratch) for site in self._spec.left_out}
        self._carry_out(list(self._left_out.values()), lambda: None)
        for site, trial in self._left_out.items():
            if self._outcomes[trial.path].misfit is None:
                self._journal.say(f"{site} cannot be scored: {self._outcomes[trial.path].failure}")
        if self._ranks.is_root:
            self._write(plot=True)

    def try_out(self, generation: int, shares: list[Floats], in_full: Floats | None = None) -> list[Floats | None]:
        """As `Bench` asks."""
        wanted = [(one, False) for one in shares]
        wanted += [] if in_full is None else [(in_full, self._sites.first.full is not None)]
        candidates = self._ranks.from_root([(self._values(one), is_full) for one, is_full in wanted])
        trials = [
            [self._sites.trial(site, values, self._folder / TRIALS, is_full) for site in self._sites.fitted]
            for values, is_full in candidates
        ]
        every = [trial for its in trials for trial in its]
        self._carry_out(every, lambda: self._show_progress(generation, every))
        found, settings = list(map(self._modelled, trials)), self._spec.optimiser
        for (values, _), its, modelled in zip(candidates, trials, found, strict=True):
            misfit = math.nan if modelled is None else self._sites.targets.misfit(modelled, settings.aim_inside)
            misfit += settings.penalty(self._shares(self._sites, values), self._guess)
            met = () if modelled is None else np.flatnonzero(self._sites.targets.ranges_met(modelled)).tolist()
            self._tried.append(Tried(generation, values, its, misfit, frozenset(met)))
        if math.isnan(self._best.misfit):
            which = "The first full run failed" if self._best.is_full else "Every candidate failed. The first"
            raise RunError(f"{which}: {self._failure(self._best.trials)}")
        if self._ranks.is_root:
            self._write(plot=monotonic() - self._plotted > SECONDS_BETWEEN_PLOTS)
        return found

    def _carry_out(self, trials: list[Trial], meanwhile: Callable[[], None]) -> None:
        dearest_first = sorted(trials, key=lambda trial: not trial.is_full)
        waiting = self._ranks.from_root(
            list({one.path: one for one in dearest_first if not one.path.exists()}.values())
        )
        self._farm.work_through(try_out, waiting, meanwhile)
        for seen in self._ranks.from_all({trial.path: trial.outcome() for trial in trials if trial.path.exists()}):
            self._outcomes |= seen  # a network file system may not show one node another's files yet
        for trial in trials:
            self._outcomes.setdefault(trial.path, Outcome(None, [], "its process died"))

    def _values(self, shares: Floats) -> list[float]:
        is_rounded = self._spec.optimiser.method == "gauss-newton" or self._is_for_sets
        pairs = zip(self._sites.unknowns.values(), shares.tolist(), strict=True)
        return [unknown.rounded(share) if is_rounded else unknown.value(share) for unknown, share in pairs]

    def _failure(self, trials: list[Trial]) -> str:
        outcomes = zip(self._sites.fitted, (self._outcomes[trial.path] for trial in trials), strict=True)
        return next((f"{site}: " * bool(site) + one.failure for site, one in outcomes if one.misfit is None), "")

    def _modelled(self, trials: list[Trial]) -> Floats | None:
        if any(self._outcomes[trial.path].misfit is None for trial in trials):
            self._journal.say(f"A candidate failed, and counts as the worst: {self._failure(trials)}")
            return None
        return np.concatenate([self._outcomes[trial.path].modelled for trial in trials])

    def _show_progress(self, generation: int, trials: list[Trial]) -> None:
        most, round_ = (
            (self._spec.sets.waves, "wave") if self._is_for_sets else (self._spec.optimiser.generations, "generation")
        )
        best = f", best misfit {self._best.misfit:.3g}" if self._tried else ""
        sites, search = len(self._sites.fitted), self._spec.optimiser
        done = (
            sum(one.generation == generation for one in self._tried) + sum(one.path.exists() for one in trials) / sites
        )
        is_in_parts = search.method == "gauss-newton" and not self._is_for_sets  # its slopes, and then its steps
        done /= len(self._guess) + 2 + search.rounds * search.population if is_in_parts else len(trials) / sites
        self._journal.progress(
            min(0.99, (generation + done) / most), f"{round_} {min(generation + 1, most)} of {most}{best}"
        )

    def _write(self, plot: bool) -> None:
        self.best.write(self._folder)
        has_full = self._sites.first.full is not None
        with (self._folder / CANDIDATES).open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["generation", "misfit", *self._sites.unknowns, *["full"] * has_full])
            table.writerows(
                [one.generation, one.misfit, *one.values, *[int(one.is_full)] * has_full] for one in self._tried
            )
        if plot:
            self._plotted, contenders = monotonic(), self._contenders
            guessed, fitted = (
                np.concatenate([self._outcomes[trial.path].modelled for trial in one.trials])
                for one in (contenders[0], self._best)
            )
            misfits = np.array([(one.generation, one.misfit) for one in contenders])
            guessed = guessed if len(guessed) == len(fitted) else np.zeros(0)  # it failed
            plot_fit(self._folder / PLOT, self._sites.observations, guessed, fitted, misfits)
