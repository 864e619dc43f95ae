"""A file that a library may rewrite in place, and that can still be put back if the job or its node dies."""

import io
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coupler.folder import flush_to_disk

_ENTRY = struct.Struct("<QQ")  # where the bytes belong, and how many; then they follow, and then a checksum of it all


def _log_of(path: Path) -> Path:
    return path.with_name(path.name + ".undo")


class UndoableFile(io.RawIOBase):
    """What is added at the end goes straight to disk, where readers pass over it. Other changes wait for `commit`."""

    def __init__(self, path: Path) -> None:
        self._path, self._descriptor = path, os.open(path, os.O_RDWR)
        self._position, self._waiting = 0, list[tuple[int, bytes]]()
        self._committed = self._length = self.needed = path.stat().st_size
        self._failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        view[:] = os.pread(self._descriptor, len(view), start).ljust(len(view), b"\0")
        for offset, data in self._waiting:
            low, high = max(start, offset), min(start + len(view), offset + len(data))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        held = min(len(view), max(0, self._committed - self._position))
        try:
            _write_all(self._descriptor, view[held:], self._position + held)
        except OSError as error:  # HDF5 cannot close a file after a failed write, so only `commit` tells of it
            self._failure, held = error, len(view)
        if held:
            self._waiting.append((self._position, bytes(view[:held])))
        self._position += len(view)
        self._length = max(self._length, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        """It does not get shorter, since that could not be undone, but `needed` tells."""
        self.needed = self._position if size is None else size
        self._length = max(self._length, self.needed)
        return self._length

    def commit(self) -> None:
        """Make the changes, once what they replace is safely in the log."""
        if self._failure:
            raise self._failure
        os.ftruncate(self._descriptor, self._length)
        with _log_of(self._path).open("ab") as log:
            for offset, data in self._waiting:
                entry = _ENTRY.pack(offset, len(data)) + os.pread(self._descriptor, len(data), offset)
                log.write(entry + zlib.crc32(entry).to_bytes(4, "little"))
            log.flush()
            os.fsync(log.fileno())
        for offset, data in self._waiting:
            _write_all(self._descriptor, memoryview(data), offset)

    def close(self) -> None:
        if not self.closed:
            os.close(self._descriptor)
        super().close()


def _write_all(descriptor: int, view: memoryview, offset: int) -> None:
    while view:
        written = os.pwrite(descriptor, view, offset)
        view, offset = view[written:], offset + written


def settle(path: Path) -> None:
    """Put the file on disk as it is. `undo` goes back no further than this."""
    flush_to_disk(path)
    _log_of(path).unlink(missing_ok=True)


def undo(path: Path) -> None:
    """Take back all commits since the file was settled, even one that was cut short."""
    if _log_of(path).exists():
        with path.open("r+b") as file:
            for offset, data in reversed(list(_entries(_log_of(path).read_bytes()))):
                _write_all(file.fileno(), memoryview(data), offset)
        settle(path)


def _entries(log: bytes) -> Iterator[tuple[int, bytes]]:
    """Up to any that is torn. Its commit had not yet touched the file."""
    start = 0
    while start + _ENTRY.size <= len(log):
        offset, length = _ENTRY.unpack_from(log, start)
        end = start + _ENTRY.size + length
        if zlib.crc32(log[start:end]).to_bytes(4, "little") != log[end : end + 4]:
            return
        yield offset, log[start + _ENTRY.size : end]
        start = end + 4
