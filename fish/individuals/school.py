"""The super-individuals that one rank holds."""

from collections.abc import Callable

import numpy as np

from fish.individuals.state import INDIVIDUAL, NO_DAWN_YET, Batches
from grids.core.arrays import Floats, Ints, Records, ranges
from grids.core.compiled import kernel
from grids.core.lanes import WIDTH
from grids.territory import Territory

_ID_BITS = 52  # a key is a kind and an id in one integer
_FILLER, _GONE = 0, -1  # in place of a member, and of an id


def newcomers(count: int) -> Records:
    """Blank super-individuals."""
    blank = np.zeros(count, INDIVIDUAL)
    blank["dawns"] = NO_DAWN_YET
    return blank


class School:
    """Holds `fish`, and the next free id, which every rank agrees on.

    Within a day, those who arrive take the places of those who left, and only the batches are kept in order.
    """

    def __init__(self, territory: Territory, fish: Records, next_id: int, kinds: int) -> None:
        self.territory, self.next_id, self._kinds = territory, next_id, kinds
        self._on_the_way: tuple[Ints, Callable[[], list[Records]]] | None = None
        self._lined_up: Ints | None = None  # (2, place in the batches): the member, and its key
        self.fish = fish

    @property
    def fish(self) -> Records:
        """In the order of their ids. They may be changed in place."""
        if self._is_shuffled:
            ids = self._store["id"][1 : self._used]
            here = np.flatnonzero(ids != _GONE)
            self.fish = self._store.take(1 + here[np.argsort(ids[here], kind="stable")])
        self._lined_up = None
        return self._store[1 : self._used]

    @fish.setter
    def fish(self, fish: Records) -> None:
        self._used, self._is_shuffled, self._lined_up = len(fish) + 1, False, None
        self._store = np.empty(self._used + len(fish) // 8, INDIVIDUAL)
        _as_rows(self._store)[1 : self._used] = _as_rows(np.ascontiguousarray(fish))

    @property
    def batches(self) -> Batches:
        if self._lined_up is None:
            members = np.arange(1, len(self.fish) + 1)
            self._set_filler()
            self._line_up(np.zeros((2, 0), np.int64), np.zeros(0, np.int64), members)
        assert self._lined_up is not None
        return Batches(self._store, self._lined_up[0].reshape(-1, WIDTH))

    def _set_filler(self) -> None:
        """It is stepped like the rest, so it needs a size, and a place that is this rank's."""
        filler, grid, column = newcomers(1), self.territory.grid, self.territory.owned_index[:1].sum()
        filler["x"], filler["y"], filler["weight"] = grid.wet_i[column], grid.wet_j[column], 1.0
        self._store[_FILLER] = filler[0]

    def _line_up(self, before: Ints, leavers: Ints, arrivals: Ints) -> None:
        keys = self._store["kind"][arrivals] << _ID_BITS | self._store["id"][arrivals]
        order = np.argsort(keys, kind="stable")
        room = np.empty((2, before.shape[1] + len(arrivals) + WIDTH * self._kinds), np.int64)
        count = _merge_lines(before[0], before[1], leavers, arrivals[order], keys[order], room)
        self._lined_up = room[:, :count]

    def hand_over(self, leavers: Ints) -> None:
        """Send those at the given places in the batches to the ranks they now belong to. `settle` must come next."""
        if neighbours := self.territory.neighbours:
            leaving = self._store.take(self.batches.members.take(leavers))
            parcels = dict.fromkeys(neighbours, leaving)
            if len(parcels) > 1:
                bound_for = self.territory.owners(leaving)
                parcels = {rank: leaving.compress(bound_for == rank) for rank in parcels}
            self._on_the_way = leavers, self.territory.ranks.swap_any_length(parcels)

    def settle(self) -> None:
        """Take in those that were handed over to this rank, and let go of those that left."""
        if self._on_the_way is None:
            return
        (leavers, receive), self._on_the_way = self._on_the_way, None
        arrivals = np.concatenate([_as_rows(parcel) for parcel in receive()])
        if not (len(leavers) or len(arrivals)):
            return
        assert self._lined_up is not None
        left = self._lined_up[0].take(leavers)
        places = np.concatenate([left, np.arange(self._used, self._used + len(arrivals) - len(left))])[: len(arrivals)]
        self._used += max(0, len(arrivals) - len(left))
        if self._used > len(self._store):
            self._store = np.concatenate([self._store, newcomers(self._used)])
        self._store["id"][left], self._is_shuffled = _GONE, True
        _as_rows(self._store)[places] = arrivals
        self._line_up(self._lined_up, leavers, places)

    def add_eggs(self, eggs: Floats, kinds: Records) -> None:
        """Give each super-individual that laid eggs one new embryo where it is."""
        parents, fish = np.flatnonzero(eggs), self.fish
        home = self.territory.homes(fish.take(parents))
        parents = parents[np.argsort(home, kind="stable")]
        brood = newcomers(len(parents))
        for name in ("x", "y"):
            brood[name] = fish[name][parents]
        parent_kind = fish["kind"][parents]
        brood["kind"] = parent_kind - kinds["stage"][parent_kind]
        brood["number"], brood["weight"] = eggs[parents], kinds["egg_weight"][parent_kind]
        brood["id"] = self._new_ids(np.bincount(home, minlength=self.territory.owned))
        self.fish = np.concatenate([_as_rows(fish), _as_rows(brood)]).view(INDIVIDUAL)[:, 0]

    def _new_ids(self, per_home: Ints) -> Ints:
        """Ids are handed out column by column through the whole grid, so the partition does not matter."""
        everywhere = self.territory.counts_everywhere(per_home)
        first = self.next_id + np.cumsum(everywhere) - everywhere
        self.next_id += int(everywhere.sum())
        return ranges(first[self.territory.owned_index], per_home)

    def drop_empty(self) -> None:
        """Forget those that have no fish left."""
        self.fish = self.fish.compress(self.fish["number"] > 0)


def _as_rows(fish: Records) -> Ints:
    """The same memory as plain numbers, which NumPy copies ten times as fast as records."""
    return fish.view(np.int64).reshape(len(fish), INDIVIDUAL.itemsize // 8)


@kernel
def _merge_lines(members: Ints, their_keys: Ints, leavers: Ints, arrivals: Ints, keys: Ints, after: Ints) -> int:
    """Drop the leavers and sort the arrivals in, with fillers after each kind. Returns the length of the line."""
    place = left = arrived = count = 0
    kind = -1
    while place < len(members) or arrived < len(arrivals):
        if left < len(leavers) and leavers[left] == place:
            left, place = left + 1, place + 1
            continue
        if place < len(members) and members[place] == _FILLER:
            place += 1
            continue
        if arrived < len(arrivals) and (place == len(members) or keys[arrived] < their_keys[place]):
            member, key, arrived = arrivals[arrived], keys[arrived], arrived + 1
        else:
            member, key, place = members[place], their_keys[place], place + 1
        while key >> _ID_BITS != kind and count % WIDTH:
            after[0, count], count = _FILLER, count + 1
        after[0, count], after[1, count], kind, count = member, key, key >> _ID_BITS, count + 1
    while count % WIDTH:
        after[0, count], count = _FILLER, count + 1
    return count
