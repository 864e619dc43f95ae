"""Every MPI call. A serial run is the one-rank case, and needs no MPI library."""

import math
import os
import sys
import traceback
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from time import perf_counter, sleep
from typing import Any, Literal, NoReturn, TypeVar

import numpy as np

from grids.core.errors import GavrosError, InputError

T = TypeVar("T")

_FIXED, _STANDING, _ANY_LENGTH = range(3)  # message tags
_LAUNCHED_RANKS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LAUNCHER_SIGNS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID")
_UNDER_SLURM = (
    " Under Slurm, try srun --mpi=pmix or --mpi=pmi2. To run alone in a shell that srun started, first "
    "unset SLURM_STEP_NUM_TASKS."
)


@dataclass(frozen=True)
class Swap:
    start: Callable[[], None]
    wait: Callable[[], None]


class Ranks:
    """The processes that share one run. Each method must be called by all that it involves."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.is_root = self.rank == 0
        self.waited = 0.0  # seconds spent sending and waiting
        self.messages = self.bytes_sent = 0  # to single ranks

    @classmethod
    def launched(cls) -> "Ranks":
        """The ranks that the launcher started, or this process alone."""
        expected = next((int(os.environ[key]) for key in _LAUNCHED_RANKS if key in os.environ), None)
        under_launcher = expected > 1 if expected else any(key in os.environ for key in _LAUNCHER_SIGNS)
        if not under_launcher and "mpi4py.MPI" not in sys.modules:
            return cls()
        try:
            mpi = _mpi()
        except (ImportError, RuntimeError) as error:
            raise InputError(
                "gavros was started by an MPI launcher, but mpi4py finds no MPI library. "
                "Load your site's MPI module, or install the extra `mpich`."
            ) from error
        numbered = max(int(os.environ.get(key, 0)) for key in _LAUNCHER_SIGNS)
        if mpi.COMM_WORLD.Get_size() < max(expected or 0, numbered + 1):
            raise InputError(
                f"The launcher started {expected or 'several'} ranks, but mpi4py sees {mpi.COMM_WORLD.Get_size()}, "
                f"so each would run alone. Use the launcher that belongs to {mpi.get_vendor()[0]}, the library that "
                "mpi4py loaded." + _UNDER_SLURM * ("SLURM_STEP_NUM_TASKS" in os.environ)
            )
        return cls(mpi.COMM_WORLD)

    @contextmanager
    def teams(self, count: int) -> Iterator[tuple[int, "Ranks"]]:
        """Split into so many teams of neighbouring ranks. Yields this rank's team's number, and its ranks."""
        number = self.rank * count // self.size
        if count == self.size:
            yield number, Ranks()
            return
        communicator = self._communicator.Split(number, self.rank)
        yield number, Ranks(communicator)
        communicator.Free()

    def meet_idly(self, meanwhile: Callable[[], None]) -> None:
        """Wait for all ranks, which may take hours, without keeping a core busy."""
        request = self._communicator.Ibarrier() if self.size > 1 else None
        while request and not request.Test():
            meanwhile()
            sleep(0.01)

    def from_all(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return self._timed(self._communicator.allgather, value) if self.size > 1 else [value]

    def to_root(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return (self._timed(self._communicator.gather, value) or []) if self.size > 1 else [value]

    def from_root(self, value: T) -> T:
        """The root's value, on every rank."""
        return self._timed(self._communicator.bcast, value) if self.size > 1 else value

    def rows_to(self, rank: int, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Every rank's rows end to end on one, and none elsewhere. `counts` says how many each has."""
        if self.size == 1:
            return rows
        arrived = np.empty((counts.sum() * (self.rank == rank), *rows.shape[1:]), rows.dtype)
        with _row_type(rows) as row:
            sent, received = [np.ascontiguousarray(rows), len(rows), row], [arrived, counts.tolist(), row]
            self._timed(self._communicator.Gatherv, sent, received if self.rank == rank else None, rank)
        return arrived

    def stacked(self, values: np.ndarray) -> np.ndarray:
        """As `from_all`, and quicker on many ranks, for an array that has the same shape on each."""
        everyones = np.empty((self.size, *values.shape), values.dtype)
        self._timed(self._communicator.Allgather, values, everyones)
        return everyones

    def combined(self, values: np.ndarray, how: Literal["SUM", "MAX"]) -> np.ndarray:
        """The ranks' arrays as one, on every rank. Sum only what adds up without rounding."""
        if self.size == 1:
            return values
        result = np.empty_like(values)
        self._timed(self._communicator.Allreduce, values, result, getattr(_mpi(), how))
        return result

    def largest(self, value: int) -> int:
        """The largest of the ranks' numbers."""
        return int(self.combined(np.array([value]), "MAX")[0]) if self.size > 1 else value

    def deliver(self, rows: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """Send each row to any rank. Returns those that came, by sender, and in each sender's order."""
        in_order = rows.take(np.argsort(destination, kind="stable"), axis=0)
        return self.deal(in_order, np.bincount(destination, minlength=self.size))

    def deal(self, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """As `deliver`, for rows that are in the order of the ranks, with so many for each."""
        if self.size == 1:
            return rows
        coming = np.empty_like(counts)
        self._timed(self._communicator.Alltoall, counts, coming)
        arrived = np.empty((coming.sum(), *rows.shape[1:]), rows.dtype)
        with _row_type(rows) as row:
            sent, received = [np.ascontiguousarray(rows), counts.tolist(), row], [arrived, coming.tolist(), row]
            self._timed(self._communicator.Alltoallv, sent, received)
        return arrived

    def swap(self, sent: Mapping[int, np.ndarray], received: Mapping[int, np.ndarray]) -> None:
        """Send contiguous arrays to neighbours, and fill others from them."""
        requests = [self._communicator.Irecv([array, _mpi().BYTE], rank, _FIXED) for rank, array in received.items()]
        self._wait(requests + self._send(sent, _FIXED))

    def standing_swap(self, sent: Mapping[int, np.ndarray], received: Mapping[int, np.ndarray]) -> "Swap":
        """As `swap`, to be done again and again with the same arrays. All ranks start their swaps in one order."""
        mpi, communicator, size = _mpi(), self._communicator, sum(array.nbytes for array in sent.values())
        requests = [communicator.Recv_init([array, mpi.BYTE], rank, _STANDING) for rank, array in received.items()]
        requests += [communicator.Send_init([array, mpi.BYTE], rank, _STANDING) for rank, array in sent.items()]

        def start() -> None:
            self.messages, self.bytes_sent = self.messages + len(sent), self.bytes_sent + size
            self._timed(mpi.Prequest.Startall, requests)

        swap = Swap(start, partial(self._wait, requests))
        weakref.finalize(swap, _free, requests)
        return swap

    def swap_any_length(self, sent: Mapping[int, np.ndarray]) -> Callable[[], list[np.ndarray]]:
        """Start sending a 1-D array to each neighbour. Call the result to get one of the same type from each."""
        requests = self._send(sent, _ANY_LENGTH)

        def finish() -> list[np.ndarray]:
            began, status, received = perf_counter(), _mpi().Status(), []
            for rank, array in sent.items():
                message = self._communicator.Mprobe(rank, _ANY_LENGTH, status)
                received.append(np.empty(status.Get_count() // array.itemsize, array.dtype))
                message.Recv([received[-1], _mpi().BYTE])
            self.waited += perf_counter() - began
            self._wait(requests)
            return received

        return finish

    def _send(self, sent: Mapping[int, np.ndarray], tag: int) -> list[Any]:
        self.messages += len(sent)
        self.bytes_sent += sum(array.nbytes for array in sent.values())
        return [self._communicator.Isend([array, _mpi().BYTE], rank, tag) for rank, array in sent.items()]

    def _wait(self, requests: list[Any]) -> None:
        began = perf_counter()
        _mpi().Request.Waitall(requests)
        self.waited += perf_counter() - began

    def _timed(self, collective: Callable[..., Any], *arguments: Any) -> Any:
        began = perf_counter()
        result = collective(*arguments)
        self.waited += perf_counter() - began
        return result

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """If the block raises a GavrosError on some ranks, raise the first on all. It must not communicate."""
        failure = None
        try:
            yield
        except GavrosError as error:
            failure = error
        for error_or_none in self.from_all(failure):
            if error_or_none is not None:
                raise error_or_none

    @contextmanager
    def aborting_on_error(self) -> Iterator[None]:
        """If the block raises an error that the other ranks know nothing of, show it and end them all."""
        try:
            yield
        except Exception as error:
            if self.size == 1 or isinstance(error, GavrosError):
                raise
            traceback.print_exc()
            self.abort()

    def abort(self) -> NoReturn:
        """End every rank now: the others would wait for this one for ever."""
        sys.stderr.flush()
        if self.size > 1:
            sleep(0.5)  # or the launcher may drop what was just printed
            self._communicator.Abort(1)
        sys.exit(1)


@contextmanager
def _row_type(rows: np.ndarray) -> Iterator[Any]:
    """MPI counts in 32 bits, which bytes could pass."""
    row = _mpi().BYTE.Create_contiguous(rows.itemsize * math.prod(rows.shape[1:])).Commit()
    yield row
    row.Free()


def _free(requests: list[Any]) -> None:
    for request in () if _mpi().Is_finalized() else requests:
        request.Free()


@cache
def _mpi() -> Any:
    """Importing mpi4py.MPI starts MPI, which a serial run must not need."""
    if "OMPI_COMM_WORLD_SIZE" not in os.environ or "mpi4py.MPI" in sys.modules:
        return import_module("mpi4py.MPI")
    # Under Open MPI's launcher MPICH aborts as it starts, with no useful word, so look at the library first.
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    mpi = import_module("mpi4py.MPI")
    if (library := mpi.get_vendor()[0]) != "Open MPI":
        raise InputError(
            f"Open MPI's launcher started gavros, but mpi4py loaded {library}. Use the launcher that belongs to "
            f"{library}, or install gavros without the extra `mpich`."
        )
    mpi.Init_thread()
    return mpi
