"""Open xarray datasets in place of files. They are written out, so that other processes and later runs find them."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from grids.core.compiled import cache_folder
from grids.core.errors import InputError
from grids.parallel.ranks import Ranks

INPUTS, _KEPT = "inputs", re.compile(r"[0-9a-f]{20}\.nc")


def is_dataset(value: Any) -> bool:
    return isinstance(value, xr.Dataset | xr.DataArray)


def kept_among(files: Sequence[str]) -> set[str]:
    """The names of those that were datasets. Each name stands for its values."""
    return {path.name for path in map(Path, files) if path.parent.name == INPUTS and _KEPT.fullmatch(path.name)}


def kept_in(folder: Path, settings: Mapping[str, Any], ranks: Ranks) -> dict[str, Any]:
    """The settings, with each dataset as a file below a folder. Every rank calls this, and the root's are written."""
    with ranks.failing_together():
        found = as_files(settings, folder) if ranks.is_root else {}
    return ranks.from_root(found)


def as_files(value: Any, folder: Path | None = None) -> Any:
    """Tables and lists, with a path for each dataset. With no folder of results they go into the cache."""
    if is_dataset(value):
        return str(_written(value, (folder or cache_folder()).resolve() / INPUTS))
    if isinstance(value, Mapping):
        return {key: as_files(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple) and any(map(is_dataset, value)):
        return [as_files(item, folder) for item in value]
    return value


def _written(data: xr.Dataset | xr.DataArray, folder: Path) -> Path:
    if isinstance(data, xr.DataArray) and data.name is None:
        raise InputError("A DataArray with no name cannot stand for a file. Give it one with .rename().")
    dataset = (data.to_dataset() if isinstance(data, xr.DataArray) else data).copy()
    for variable in dataset.variables.values():
        # The file's packing would clip values that have been changed since, and its chunks may no longer fit.
        kept = ("units", "calendar", "bounds") if variable.dtype.kind in "MO" else ("bounds",)
        variable.encoding = {key: value for key, value in variable.encoding.items() if key in kept}
    path = folder / f"{_digest(dataset)}.nc"
    if not path.exists():
        unfinished = path.with_suffix(f".{uuid4().hex}.partial")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            dataset.to_netcdf(unfinished, engine="netcdf4")
            unfinished.replace(path)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            if unfinished.exists():
                unfinished.unlink()
            raise InputError(f"A dataset cannot be written as NetCDF in {folder}: {error}") from None
    return path


def _digest(dataset: xr.Dataset) -> str:
    """The same data get the same name, so that a run can be resumed with them."""
    digest = hashlib.sha256()
    for name, variable in sorted(dataset.variables.items(), key=lambda item: str(item[0])):
        digest.update(f"{name} {dict(variable.sizes)} {variable.dtype} {variable.attrs}".encode())
        for part in variable if variable.ndim > 2 else [variable]:  # a record at a time, as it may not be in memory
            values = np.asarray(part.values)
            digest.update(repr(values.tolist()).encode() if values.dtype.kind == "O" else values.tobytes())
    digest.update(str(dataset.attrs).encode())
    return digest.hexdigest()[:20]
