"""Implicit sinking and vertical mixing.

Both are written as transfers of a share of a layer's contents, so they conserve and stay positive at any step.
They work on amounts (concentration times m3), which are in `flow.gain` while they run.
"""

from typing import NamedTuple

from grids.core.arrays import Floats, Record
from grids.core.compiled import inlined
from grids.core.lanes import add_to, load, store, unpack
from ltl.reaction import SINKING
from ltl.transport.advection import Flow, each_group


class Sinking(NamedTuple):
    """What sinks, and how fast."""

    diagnosis: Floats  # per cell; holds each group's speed in m/d
    members: Floats  # (group, tracer): 1 where the tracer belongs to the group
    seabed: Floats  # (column, tracer): what has settled


@inlined
def sink(flow: Flow, index: int, column: Record, sinking: Sinking, days: float) -> None:
    """First-order upwind: the centre of mass sinks at the right speed, and a patch spreads by w dz / 2."""
    for cell in range(column.surface, column.end):
        fall = load(sinking.diagnosis, (cell, 0)) * days
        shares = unpack(fall / (fall + flow.cells[cell].thickness))
        below, row = (flow.gain, cell + 1) if cell + 1 < column.end else (sinking.seabed, index)
        for group in each_group(flow):
            share = shares[SINKING] * load(sinking.members, (0, group))
            for other in range(1, 4):
                share += shares[SINKING + other] * load(sinking.members, (other, group))
            amount = load(flow.gain, (cell, group))
            store(flow.gain, (cell, group), amount - share * amount)
            add_to(below, (row, group), share * amount)


@inlined
def mix(flow: Flow, column: Record, seconds: float, rebound: Floats) -> None:
    """Backward Euler. The tridiagonal solver's two sweeps pass a share down, then a share back up."""
    reach = flow.cells[column.surface].volume  # the volume that the layers so far act as
    for cell in range(column.surface, column.end - 1):
        swapped = flow.physics[cell].vertical_exchange * seconds
        share = swapped / (swapped + reach)
        _pass_on(flow, cell, cell + 1, share)
        from_above = share * reach
        reach = flow.cells[cell + 1].volume + from_above
        rebound[cell + 1 - column.surface] = from_above / reach
    for cell in range(column.end - 1, column.surface, -1):
        _pass_on(flow, cell, cell - 1, rebound[cell - column.surface])


@inlined
def _pass_on(flow: Flow, source: int, target: int, share: float) -> None:
    amounts = flow.gain
    for group in each_group(flow):
        amount = load(amounts, (source, group))
        store(amounts, (source, group), amount - share * amount)
        add_to(amounts, (target, group), share * amount)
