"""Rows of an array that pass between the same ranks in every step."""

from collections.abc import Mapping

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.compiled import kernel
from grids.core.lanes import WIDTH, aligned_zeros, load, store
from grids.core.tape import each_step
from grids.parallel.ranks import Ranks


class Route:
    """`sent` and `received` list rows by rank, in the same order on both sides. A row is whole Lanes."""

    def __init__(self, ranks: Ranks, array: Floats, sent: Mapping[int, Ints], received: Mapping[int, Ints]) -> None:
        self._array = array.reshape(len(array), int(np.prod(array.shape[1:])))
        self._sent, self._outbox, outgoing = self._mailbox(sent)
        self._received, self._inbox, incoming = self._mailbox(received)
        self._post = ranks.standing_swap(outgoing, incoming) if outgoing or incoming else None
        self.is_under_way = False

    def _mailbox(self, rows: Mapping[int, Ints]) -> tuple[Ints, Floats, dict[int, Floats]]:
        listed = np.concatenate([np.zeros(0, np.int64), *rows.values()])
        box = aligned_zeros(len(listed), self._array.shape[1])
        parcels = np.split(box, np.cumsum([len(part) for part in rows.values()], dtype=int))
        return listed, box, {rank: parcel for rank, parcel in zip(rows, parcels, strict=False) if len(parcel)}

    def start(self) -> None:
        """Send the rows as they are now, unless they are already under way."""
        if self._post and not self.is_under_way:
            each_step(_pack, self._array, self._sent, self._outbox)
            each_step(self._post.start)
            self.is_under_way = True

    def finish(self) -> None:
        """Start if need be, and overwrite the received rows."""
        if self._post:
            self.start()
            each_step(self._post.wait)
            each_step(_unpack, self._inbox, self._received, self._array)
            self.is_under_way = False


@kernel
def _pack(array: Floats, rows: Ints, box: Floats) -> None:
    for index in range(len(rows)):
        for group in range(0, box.shape[1], WIDTH):
            store(box, (index, group), load(array, (rows[index], group)))


@kernel
def _unpack(box: Floats, rows: Ints, array: Floats) -> None:
    for index in range(len(rows)):
        for group in range(0, box.shape[1], WIDTH):
            store(array, (rows[index], group), load(box, (index, group)))
