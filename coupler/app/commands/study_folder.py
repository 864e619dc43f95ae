"""A study's folder and those of its runs: what they hold, and what may be done to them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from coupler import folder as run_folder
from coupler.app.reports.files import clear_report
from coupler.app.studies import steady
from coupler.app.studies.design import Design
from coupler.app.studies.manifest import MANIFEST, Manifest, read_manifest
from coupler.config.code import clear_code
from coupler.config.inputs import OCEAN, inputs_of, recorded_inputs, require_same_inputs
from coupler.config.reading import load_config
from coupler.config.schema import Config
from coupler.restart.stopping import RunStopped, StopRequest
from coupler.runs.running import Job, carry_out, require_resumable
from coupler.step.plan import make_plan
from grids.core.errors import GavrosError, InputError
from grids.parallel.ranks import Ranks

LOG = "study.log"


@dataclass(frozen=True)
class Run:
    """One run of a study."""

    folder: Path
    config: Config

    def has(self, name: str) -> bool:
        return (self.folder / name).exists()

    @property
    def as_begun(self) -> Config:
        return load_config(self.folder / run_folder.CONFIG)

    @property
    def is_finished(self) -> bool:
        """Whether it has reached the end that is now asked for."""
        return self.has(run_folder.FINISHED) and self.as_begun.time.end == self.config.time.end

    @property
    def failure(self) -> str:
        """What went wrong, once it has been tried and is not finished."""
        if self.has(run_folder.FAILED):
            return (self.folder / run_folder.FAILED).read_text(encoding="utf-8")
        return "Its process died, as for want of memory, or another gavros is running it."

    def require_resumable(self) -> None:
        """A finished run reads no ocean files again, so it cannot tell if they are others."""
        require_resumable(self.config, self.folder)
        before, now = self.as_begun, self.config
        if self.has(run_folder.FINISHED) and str(before.time.end) > str(now.time.end):
            raise InputError(
                f"The run in {self.folder} has reached {before.time.end}. Ask for that end, or a later one."
            )
        is_known = OCEAN in recorded_inputs(self.folder)  # by its content, which `prepare` sees to
        if self.is_finished and not is_known and not set(before.ocean.files) <= set(now.ocean.files):
            raise InputError(
                f"The run in {self.folder} was made with other ocean.files. Give those, or choose another --out."
            )

    def fail(self, reason: str) -> None:
        with suppress(InputError, OSError), run_folder.claimed(self.folder):
            run_folder.write_whole(self.folder / run_folder.FAILED, reason)

    def clear(self) -> None:
        if self.folder.is_dir():
            with run_folder.claimed(self.folder):
                run_folder.clear(self.folder)
                clear_code(self.folder, self.config)
            run_folder.remove_if_unused(self.folder)


def carry_out_run(run: Run, stop: StopRequest, ranks: Ranks) -> None:
    """A run's failure is left in its folder, and is not the study's. `prepare` has looked at its inputs."""
    try:
        carry_out(
            make_plan(run.config, ranks),
            Job(run.folder, ranks, stop, resume=True, quiet=True, accept_changed_inputs=True),
        )
    except RunStopped:
        raise
    except Exception as error:
        if ranks.size > 1 and not isinstance(error, GavrosError):
            raise  # the rest of its team knows nothing of it
        if ranks.is_root:
            run.fail(str(error) or type(error).__name__)


def _stored_manifest(folder: Path) -> Manifest | None:
    return read_manifest(folder) if (folder / MANIFEST).exists() else None


def runs_in(folder: Path) -> list[str]:
    """The names of the runs that a study's folder was begun with, its spin-ups among them."""
    manifest = _stored_manifest(folder)
    return manifest.others + manifest.runs if manifest else []


def yet_to_run(folder: Path, names: list[str], sample: Config) -> int:
    """How many at least have neither finished nor failed. All end when the `sample` does."""
    runs = [Run(folder / name, sample) for name in names]
    tried = [run for run in runs if run.has(run_folder.FINISHED) or run.has(run_folder.FAILED)]
    # To learn that one finished at an earlier end takes reading, so the search begins where such a one is likeliest.
    return len(runs) - len(tried) or int(any(not (run.has(run_folder.FAILED) or run.is_finished) for run in runs[::-1]))


def prepare(design: Design, job: Job) -> list[str]:
    """Make the folder ready, or refuse before anything in it is touched. Returns notes."""
    folder = job.folder
    configs = design.spin_up | design.suppliers | design.leads | design.runs
    runs = [Run(folder / name, config) for name, config in configs.items()]
    if job.resume and job.overwrite:
        raise InputError("--resume and --member continue a study, and --overwrite replaces it. Pass one of them.")
    if (folder / run_folder.CONFIG).exists():
        raise InputError(f"{folder} holds a single run. Choose another --out.")
    if job.overwrite:
        _clear(design, folder, runs)
    elif not job.resume:
        run_folder.require_free(folder, (MANIFEST, *(run.folder.name for run in runs)))
    mended = [run for run in runs if run.has(run_folder.CONFIG) and _must_start_afresh(run)]
    before = _stored_manifest(folder)
    if before and before.sets and not design.manifest.sets:
        raise InputError(
            f"The study in {folder} was begun under {len(before.sets)} parameter sets. Give the same --sets or "
            "--sets-file again, or choose another --out."
        )
    for run in (run for run in runs if run not in mended and not job.accept_changed_inputs):
        if begun := recorded_inputs(run.folder):
            require_same_inputs(begun, inputs_of(run.config), run.folder, with_state=True)
    for run in mended:
        run.clear()
    accepts = job.accept_changed_inputs or bool(before and before.accepts_changed_inputs)
    manifest = design.manifest.model_copy(update={"accepts_changed_inputs": accepts})
    run_folder.write_whole(folder / MANIFEST, manifest.model_dump_json())
    return [f"{run.folder.name} failed and has been changed, so it starts afresh." for run in mended]


def _must_start_afresh(run: Run) -> bool:
    try:
        run.require_resumable()
    except InputError:
        if run.has(run_folder.FINISHED) or not run.has(run_folder.FAILED):
            raise
        return True
    return False


def _clear(design: Design, folder: Path, runs: list[Run]) -> None:
    doomed = {run.folder for run in runs} | {folder / name for name in runs_in(folder)}
    for run in runs[: len(design.spin_up) or None]:
        state = Path(run.config.start.state)
        if state.is_absolute() and {state.resolve(), state.resolve().parent} & {path.resolve() for path in doomed}:
            raise InputError(f"--overwrite would remove {state}, which start.state names. Choose another --out.")
    clear_report(folder)
    for path in doomed:
        for name in steady.later_years(folder, path.name):
            Run(folder / name, runs[0].config).clear()
        run_folder.clear(path, (steady.NOTE, steady.STATE))
        Run(path, runs[0].config).clear()
    run_folder.clear(folder, (MANIFEST, LOG))
