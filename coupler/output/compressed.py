"""A NetCDF-4 file that grows by records which any rank may have compressed."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from coupler.output.undoable import UndoableFile, settle, undo
from grids.core.errors import InputError

VALUES_IN_A_CHUNK = 2**20


def storage(shape: tuple[int, ...]) -> dict[str, Any]:
    """How netCDF4 must define a record of this shape, (layer, row, column), to take what `deflated` makes."""
    layers = min(shape[0], max(1, VALUES_IN_A_CHUNK // (shape[1] * shape[2])))
    return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (1, layers, *shape[1:])}


def deflated(field: np.ndarray) -> list[bytes]:
    """A record's chunks, as HDF5's filters would leave them."""
    layers, chunks = storage(field.shape)["chunksizes"][1], []
    for first in range(0, len(field), layers):
        chunk = field[first : first + layers]
        if len(chunk) < layers:
            chunk = np.pad(chunk, ((0, layers - len(chunk)), (0, 0), (0, 0)))
        shuffled = np.ascontiguousarray(chunk.reshape(-1, 1).view(np.uint8).T)
        # Only land repeats, in runs. Looking for those alone is twice as fast, and no larger.
        compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
        chunks.append(compressor.compress(shuffled.data) + compressor.flush())
    return chunks


@contextmanager
def _changing(path: Path) -> Iterator[tuple[Any, UndoableFile]]:
    import h5py  # slow to import

    with UndoableFile(path) as raw:
        with h5py.File(raw, "r+") as file:
            yield file, raw
        raw.commit()


class CompressedFile:
    """Used on the root only. The file is whole and closed between records, so it can be read while the run goes on."""

    def __init__(self, path: Path, records: int = 0) -> None:
        self._path, self.records = path, records

    @classmethod
    def reopen(cls, path: Path, records: int, size: int) -> "CompressedFile":
        """An existing file, cut back to when it had so many records and bytes."""
        try:
            if path.stat().st_size < size:
                raise InputError(f"{path} is not as the run left it. Restore it, or start anew from start.state.")
            undo(path)
            with _changing(path) as (file, raw):
                for variable in file.values():
                    if variable.maxshape[:1] == (None,) and len(variable) > records:
                        variable.resize(records, axis=0)
            settle(path)
            os.truncate(path, max(size, raw.needed))
        except OSError as error:
            raise InputError(f"{path} cannot be continued: {error.strerror or error}. Restore it to resume.") from None
        return cls(path, records)

    def add_record(self, fields: Iterable[tuple[str, list[bytes]]], others: Mapping[str, Any]) -> None:
        """`fields` are named and `deflated`. It is added whole or not at all."""
        with _changing(self._path) as (file, _):
            for name, chunks in fields:
                if name in file:  # a run that an earlier gavros began keeps its variables
                    variable = file[name]
                    variable.id.set_extent((self.records + 1, *variable.shape[1:]))
                    for number, chunk in enumerate(chunks):
                        variable.id.write_direct_chunk((self.records, number * variable.chunks[1], 0, 0), chunk)
            for name, values in others.items():
                file[name].resize(self.records + 1, axis=0)
                file[name][self.records] = values
        self.records += 1

    def settle(self) -> None:
        """Put all that has been added on disk."""
        settle(self._path)

    close = settle

    def abandon(self) -> None:
        """Nothing is open between records."""
