"""Step dx/dt = A x + s to round-off, however long the step, by summing the series of the matrix exponential."""

import math

from grids.core.arrays import Floats
from grids.core.compiled import inlined

LARGEST_CHANGE = 0.5  # per part of a step: the series then converges fast, and round-off cannot empty a class
MOST_TERMS, MOST_PARTS = 200, 1000
SCRATCH_ROWS = 3


@inlined
def advance(rates: Floats, amounts: Floats, source: Floats, days: float, lived: Floats, scratch: Floats) -> None:
    """`rates` is A, (to, from) per day. `lived` becomes the integral of x over the step.

    Every flow is a rate times `lived`, and the amounts change by just those flows, so they can be booked exactly.
    """
    count, fastest, part = len(amounts), 0.0, scratch[0]
    for one in range(count):
        lived[one], fastest = 0.0, max(fastest, abs(rates[one, one]))
    parts = 1 + int(min(fastest * days / LARGEST_CHANGE, MOST_PARTS))
    for _ in range(parts):
        _integrate(rates, amounts, source, days / parts, scratch)
        for one in range(count):
            amounts[one] += _flow_into(rates, part, one) + source[one] * days / parts
            lived[one] += part[one]


@inlined
def _integrate(rates: Floats, amounts: Floats, source: Floats, days: float, scratch: Floats) -> None:
    count, total, term, following = len(amounts), scratch[0], scratch[1], scratch[2]
    for one in range(count):
        total[one] = term[one] = amounts[one] * days
    for order in range(2, MOST_TERMS):
        for one in range(count):
            following[one] = (_flow_into(rates, term, one) + source[one] * days * (order == 2)) * days / order
        matters = False
        for one in range(count):
            term[one] = following[one]
            total[one] += term[one]
            matters |= math.fabs(term[one]) > 1e-17 * total[one]
        if not matters:
            break


@inlined
def _flow_into(rates: Floats, amounts: Floats, target: int) -> float:
    flow = 0.0
    for one in range(len(amounts)):
        flow += rates[target, one] * amounts[one]
    return flow
