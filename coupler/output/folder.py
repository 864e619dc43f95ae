"""A run's folder, which is never written over unasked."""

from pathlib import Path

from grids.core.errors import InputError

PLANKTON, FISH, BUDGET, INDIVIDUALS = "plankton.nc", "fish.nc", "budget.nc", "individuals.nc"
CONFIG, LOG = "config.toml", "run.log"
RESULTS = (PLANKTON, FISH, BUDGET, INDIVIDUALS, CONFIG, LOG)


def require_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds any file that a run would write."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    taken = [name for name in RESULTS if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds {taken[0]}. Choose another --out, or pass --overwrite to replace the run."
        )


def clear(folder: Path) -> None:
    """Make the folder, without an earlier run's files. Others are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in RESULTS:
            (folder / name).unlink(missing_ok=True)
        (folder / LOG).touch()
    except OSError as error:
        raise InputError(f"--out {folder} cannot be written to: {error.strerror}. Choose another folder.") from None
