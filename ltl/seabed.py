"""What has sunk to the seabed, and its return to the water as nutrients."""

import math
from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.compiled import kernel
from grids.core.lanes import WIDTH, add_to, aligned_zeros, load, spread, store, total
from grids.core.tape import each_step
from grids.parallel.mesh import Mesh, Space
from ltl.model import PlanktonModel
from ltl.settings import SeabedSettings


class _Pools(NamedTuple):
    settled: Floats
    remineralised: Floats
    buried: Floats


class Seabed:
    """Arrays are per owned column and tracer, in concentration times m3."""

    def __init__(self, mesh: Mesh, model: PlanktonModel, settings: SeabedSettings, step_days: float) -> None:
        self._space = mesh.space
        self._pools = _Pools(*aligned_zeros(3, mesh.owned, model.width))
        self.settled, self.remineralised, self.buried = self._pools
        self._leaving = -math.expm1(-settings.remineralisation * step_days)
        self._buried_share = settings.buried_share
        places = [model.index(name) for name in model.seabed_returns]
        self.nutrients = np.array(places)  # the tracers that it returns
        content = model.content
        self._yields = np.array(
            [
                share * content[:, place] @ content
                for place, share in zip(places, model.seabed_returns.values(), strict=True)
            ]
        )

    def as_nutrients(self, amounts: Floats) -> Floats:
        """What a column's amounts of the tracers would give of each of the `nutrients`."""
        return (self._yields * amounts).sum(axis=1)

    def release(self, tracers: Floats) -> None:
        """Return one step's nutrients to the bottom cells. The carbon that goes with them is respired."""
        each_step(
            _release, self._space, self._pools, self._leaving, self._buried_share, self.nutrients, self._yields, tracers
        )


@kernel
def _release(
    space: Space, pools: _Pools, leaving: float, buried_share: float, returns: Ints, yields: Floats, tracers: Floats
) -> None:
    width = tracers.shape[1]
    for column in range(space.owned):
        bottom = space.columns[column].end - 1
        per_amount = leaving * (1 - buried_share) / space.cells[bottom].volume
        for nutrient in range(len(returns)):
            held = spread(0.0)
            for group in range(0, width, WIDTH):
                held += load(yields, (nutrient, group)) * load(pools.settled, (column, group))
            tracers[bottom, returns[nutrient]] += per_amount * total(held)
        for group in range(0, width, WIDTH):
            settled = load(pools.settled, (column, group))
            store(pools.settled, (column, group), settled - leaving * settled)
            add_to(pools.remineralised, (column, group), leaving * (1 - buried_share) * settled)
            add_to(pools.buried, (column, group), leaving * buried_share * settled)
