"""A cluster on one core: each rank is a thread that runs the real code, in turn, and keeps a clock of its own.

A clock advances by the time that its rank's code takes, and by waiting for messages over an assumed network.
"""

import gc
import math
import os
import pickle
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from grids.parallel.ranks import Ranks, Swap

LATENCY, BANDWIDTH = 10e-6, 2e9  # s a message, with mpi4py's overhead; bytes a second and rank


class Cluster:
    def __init__(self, size: int) -> None:
        self.size, self.core = size, threading.Lock()
        self.mail: dict[tuple[int, int, str], SimpleQueue[Any]] = defaultdict(SimpleQueue)
        self.brought: list[Any] = [None] * size
        self.pooled: Any = None
        self.meeting = threading.Barrier(size, action=self._pool)

    def _pool(self) -> None:
        clocks, values, combine = zip(*self.brought, strict=True)
        self.pooled = max(clocks), combine[0](values)

    def run(self, job: Callable[[Ranks], Any]) -> list[Any]:
        """What the job returns on each rank."""

        def on_rank(rank: int) -> Any:
            with self.core:
                try:
                    return job(ThreadRanks(self, rank))
                except Exception:
                    traceback.print_exc()
                    os._exit(1)  # the others would wait for ever

        gc.disable()  # or one rank would be charged for looking through the objects of all
        with ThreadPoolExecutor(self.size) as threads:
            results = list(threads.map(on_rank, range(self.size)))
        gc.enable()
        gc.collect()
        return results


class ThreadRanks(Ranks):
    """Counts a collective as one message, of the bytes that this rank brings to it."""

    def __init__(self, cluster: Cluster, rank: int) -> None:
        super().__init__()
        self.rank, self.size, self.is_root = rank, cluster.size, rank == 0
        # Processor time leaves out the other threads' waking. The root must also be charged for the disk.
        self._time = perf_counter if self.is_root else thread_time
        self._cluster, self._clock, self._since = cluster, 0.0, self._time()

    def now(self) -> float:
        """Seconds on this rank's clock."""
        return self._clock + self._time() - self._since

    @contextmanager
    def _in_the_network(self) -> Iterator[None]:
        self._clock = self.now()
        yield
        self._since = self._time()

    def _await(self, event: Callable[[], Any]) -> Any:
        self._cluster.core.release()
        try:
            return event()
        finally:
            self._cluster.core.acquire()

    def _meet(self, value: Any, size: int, combine: Callable[..., Any] = list, messages: int = 1) -> Any:
        """Every collective waits for the last rank, and then goes up and down a tree."""
        with self._in_the_network():
            self._cluster.brought[self.rank] = self._clock, value, combine
            self._await(self._cluster.meeting.wait)
            last, result = self._cluster.pooled
            self._clock = last + max(messages, 2 * math.ceil(math.log2(self.size))) * LATENCY + 2 * size / BANDWIDTH
            self.messages, self.bytes_sent = self.messages + messages, self.bytes_sent + size
        return result

    def _unpickled(self, parcels: list[bytes]) -> list[Any]:
        self._clock += sum(map(len, parcels)) / BANDWIDTH
        return list(map(pickle.loads, parcels))

    def from_all(self, value: Any) -> list[Any]:
        parcel = pickle.dumps(value, 5)
        return self._unpickled(self._meet(parcel, len(parcel)))

    def to_root(self, value: Any) -> list[Any]:
        parcel = pickle.dumps(value, 5)
        return self._unpickled(self._meet(parcel, len(parcel)) * self.is_root)

    def from_root(self, value: Any) -> Any:
        parcel = pickle.dumps(value, 5) if self.is_root else b""
        return self._unpickled(self._meet(parcel, len(parcel))[:1])[0]

    def stacked(self, values: np.ndarray) -> np.ndarray:
        everyones = self._meet(values, values.nbytes, np.stack)
        self._clock += everyones.nbytes / BANDWIDTH
        return everyones

    def deal(self, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        self._meet(None, counts.nbytes)
        with self._in_the_network():
            ends = np.cumsum(counts)
            parcels = {rank: rows[ends[rank] - counts[rank] : ends[rank]].copy() for rank in np.flatnonzero(counts)}
        everyones = self._meet(parcels, rows.nbytes, list, len(parcels))
        with self._in_the_network():
            arrived = np.concatenate([rows[:0], *(its[self.rank] for its in everyones if self.rank in its)])
            self._clock += arrived.nbytes / BANDWIDTH
        return arrived

    def rows_to(self, rank: int, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        arrived = self._meet(rows, rows.nbytes, np.concatenate)[: None if rank == self.rank else 0]
        self._clock += arrived.nbytes / BANDWIDTH
        return arrived

    def combined(self, values: np.ndarray, how: str) -> np.ndarray:
        return self._meet(values, values.nbytes, {"SUM": np.add, "MAX": np.maximum}[how].reduce).astype(values.dtype)

    def _post(self, sent: Mapping[int, np.ndarray], tag: str) -> None:
        with self._in_the_network():
            for rank, array in sent.items():
                self._clock += LATENCY + array.nbytes / BANDWIDTH
                self.messages, self.bytes_sent = self.messages + 1, self.bytes_sent + array.nbytes
                self._cluster.mail[self.rank, rank, tag].put((self._clock, array.copy()))

    def _fetch(self, senders: Mapping[int, np.ndarray], tag: str, into_them: bool = True) -> list[np.ndarray]:
        with self._in_the_network():
            boxes = [self._cluster.mail[rank, self.rank, tag] for rank in senders]
            letters = [self._await(box.get) if box.empty() else box.get() for box in boxes]
            for (arrival, array), room in zip(letters, senders.values(), strict=True):
                self._clock = max(self._clock, arrival)
                if into_them:
                    room[...] = array
        return [array for _, array in letters]

    def swap(self, sent: Mapping[int, np.ndarray], received: Mapping[int, np.ndarray]) -> None:
        self._post(sent, "fixed")
        self._fetch(received, "fixed")

    def standing_swap(self, sent: Mapping[int, np.ndarray], received: Mapping[int, np.ndarray]) -> Swap:
        return Swap(lambda: self._post(sent, "standing"), lambda: self._fetch(received, "standing"))

    def swap_any_length(self, sent: Mapping[int, np.ndarray]) -> Callable[[], list[np.ndarray]]:
        self._post(sent, "any length")
        return lambda: self._fetch(sent, "any length", into_them=False)
