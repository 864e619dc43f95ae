"""Every MPI call. A serial run is the one-rank case, and needs no MPI library."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np

from grids.core.errors import GavrosError, InputError

T = TypeVar("T")

_LAUNCHED_RANKS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LAUNCHER_SIGNS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID")


class Ranks:
    """The processes that share one run. Each method must be called by all that it involves."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self.is_root = self.rank == 0

    @classmethod
    def launched(cls) -> "Ranks":
        """The ranks that the launcher started, or this process alone."""
        expected = next((int(os.environ[key]) for key in _LAUNCHED_RANKS if key in os.environ), None)
        under_launcher = expected > 1 if expected else any(key in os.environ for key in _LAUNCHER_SIGNS)
        if not under_launcher and "mpi4py.MPI" not in sys.modules:
            return cls()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(
                "gavros was started by an MPI launcher, but mpi4py finds no MPI library. "
                "Load your site's MPI module, or install the extra `mpich`."
            ) from error
        if expected and MPI.COMM_WORLD.Get_size() != expected:
            raise InputError(
                f"The launcher started {expected} ranks, but mpi4py sees {MPI.COMM_WORLD.Get_size()}, so each "
                f"would run alone. Use the launcher that belongs to {MPI.get_vendor()[0]}, the library that "
                "mpi4py loaded."
            )
        return cls(MPI.COMM_WORLD)

    def from_all(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return self._communicator.allgather(value) if self.size > 1 else [value]

    def to_root(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return (self._communicator.gather(value) or []) if self.size > 1 else [value]

    def from_root(self, value: T) -> T:
        """The root's value, on every rank."""
        return self._communicator.bcast(value) if self.size > 1 else value

    def swap(self, sent: Mapping[int, np.ndarray], received: Mapping[int, np.ndarray]) -> None:
        """Send contiguous arrays to neighbours, and fill others of known size from them."""
        requests = [self._communicator.Irecv(_bytes(array), rank) for rank, array in received.items()]
        requests += [self._communicator.Isend(_bytes(array), rank) for rank, array in sent.items()]
        for request in requests:
            request.Wait()

    def swap_any_length(self, sent: Mapping[int, np.ndarray]) -> list[np.ndarray]:
        """Send a 1-D array to each neighbour, and get one of the same type back from each."""
        from mpi4py import MPI

        requests = [self._communicator.Isend(_bytes(array), rank) for rank, array in sent.items()]
        received = []
        status = MPI.Status()
        for rank, array in sent.items():
            message = self._communicator.Mprobe(rank, status=status)
            received.append(np.empty(status.Get_count() // array.itemsize, array.dtype))
            message.Recv(_bytes(received[-1]))
        for request in requests:
            request.Wait()
        return received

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

    def abort(self) -> NoReturn:
        """End every rank now: the others would wait for this one for ever."""
        sys.stderr.flush()
        if self.size > 1:
            self._communicator.Abort(1)
        sys.exit(1)


def _bytes(array: np.ndarray) -> np.ndarray:
    return array.view(np.uint8)
