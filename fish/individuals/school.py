"""The super-individuals that one rank holds, in the order of their ids."""

from collections.abc import Callable

import numpy as np

from fish.individuals.state import INDIVIDUAL, NO_DAWN_YET
from grids.bilinear import Squares, home_column, locate
from grids.core.arrays import Floats, Ints, Records, ranges
from grids.core.compiled import kernel
from grids.mesh import Mesh
from grids.parallel.halo import ranks_within_reach


def newcomers(count: int) -> Records:
    """Blank super-individuals."""
    blank = np.zeros(count, INDIVIDUAL)
    blank["dawns"] = NO_DAWN_YET
    return blank


def owners(squares: Squares, school: Records) -> Ints:
    """The rank that each belongs on."""
    return squares.rank[np.floor(school["y"]).astype(int) + 1, np.floor(school["x"]).astype(int) + 1]


def homes(squares: Squares, school: Records) -> Ints:
    """The home column of each."""
    result = np.empty(len(school), np.int64)
    _find_homes(squares, school, result)
    return result


@kernel
def _find_homes(squares: Squares, school: Records, result: Ints) -> None:
    for index in range(len(school)):
        result[index] = home_column(squares, locate(squares, school[index].x, school[index].y))


class School:
    """Holds `fish`, and the next free id, which every rank agrees on."""

    def __init__(self, mesh: Mesh, squares: Squares, fish: Records, next_id: int) -> None:
        self._mesh, self._squares = mesh, squares
        self.fish, self.next_id = fish, next_id
        self._spare = newcomers(0)
        self._neighbours = ranks_within_reach(mesh.grid, mesh.owner, mesh.ranks.rank)
        self._on_the_way: tuple[Ints, Callable[[], list[Records]]] | None = None

    def hand_over(self, leavers: Ints) -> None:
        """Send those at the given places to the ranks they now belong to. `settle` must come next."""
        if self._neighbours:
            leaving = self.fish.take(leavers)
            parcels = dict.fromkeys(self._neighbours, leaving)
            if len(parcels) > 1:
                bound_for = owners(self._squares, leaving)
                parcels = {rank: leaving[bound_for == rank] for rank in parcels}
            self._on_the_way = leavers, self._mesh.ranks.swap_any_length(parcels)

    def settle(self) -> None:
        """Take in those that were handed over to this rank, and let go of those that left."""
        if self._on_the_way is None:
            return
        (leavers, receive), self._on_the_way = self._on_the_way, None
        parcels = receive()
        arrivals = parcels[0] if len(parcels) == 1 else np.concatenate(parcels)
        if len(leavers) or len(arrivals):
            size = len(self.fish) - len(leavers) + len(arrivals)
            if len(self._spare) < size:
                self._spare = newcomers(size + size // 8)
            regrouped = self._spare[:size]
            _regroup(self.fish, leavers, arrivals.take(np.argsort(arrivals["id"])), regrouped)
            self._spare = self.fish if self.fish.base is None else self.fish.base
            self.fish = regrouped

    def add_eggs(self, eggs: Floats, kinds: Records) -> None:
        """Give each super-individual that laid eggs one new embryo where it is."""
        parents = np.flatnonzero(eggs)
        home = homes(self._squares, self.fish[parents])
        parents = parents[np.argsort(home, kind="stable")]
        brood = newcomers(len(parents))
        for name in ("x", "y"):
            brood[name] = self.fish[name][parents]
        parent_kind = self.fish["kind"][parents]
        brood["kind"] = parent_kind - kinds["stage"][parent_kind]
        brood["number"], brood["weight"] = eggs[parents], kinds["egg_weight"][parent_kind]
        brood["id"] = self._new_ids(np.bincount(home, minlength=self._mesh.owned))
        self.fish = np.concatenate([self.fish, brood])

    def _new_ids(self, per_column: Ints) -> Ints:
        """Ids are handed out column by column through the whole grid, so the partition does not matter."""
        mesh = self._mesh
        everywhere = mesh.ranks.from_root(mesh.gather_columns(per_column))
        first = self.next_id + np.cumsum(everywhere) - everywhere
        self.next_id += int(everywhere.sum())
        return ranges(first[mesh.owned_index], per_column)

    def drop_empty(self) -> None:
        """Forget those that have no fish left."""
        self.fish = self.fish.compress(self.fish["number"] > 0)


@kernel
def _regroup(fish: Records, leavers: Ints, arrivals: Records, regrouped: Records) -> None:
    left = arrived = filled = 0
    for index in range(len(fish)):
        if left < len(leavers) and leavers[left] == index:
            left += 1
            continue
        while arrived < len(arrivals) and arrivals[arrived].id < fish[index].id:
            regrouped[filled] = arrivals[arrived]
            arrived, filled = arrived + 1, filled + 1
        regrouped[filled] = fish[index]
        filled += 1
    for index in range(arrived, len(arrivals)):
        regrouped[filled + index - arrived] = arrivals[index]
