"""Where a fish wants to go (Politikos et al. 2015, Eqs. 5 to 9)."""

from grids.core.arrays import Record
from grids.core.compiled import inlined
from grids.core.lane_maths import Truths, magnitude, sqrt, where
from grids.core.lanes import Lanes

_FLAT = 1e-9  # a change across a cell, as a share of the value, that round-off could explain


@inlined
def cruising_speed(length: Lanes, error: Lanes, kind: Record) -> Lanes:
    """FiS in m/s, for a length in mm and a random error between -1 and 1."""
    return max(0.0, kind.speed + kind.speed_error * error) * length * 1e-3


@inlined
def uphill(value: Lanes, per_cell_x: Lanes, per_cell_y: Lanes, dx: Lanes, dy: Lanes) -> tuple[Lanes, Lanes]:
    """The unit vector up a gradient, or no direction where the field is flat."""
    is_flat = magnitude(per_cell_x) + magnitude(per_cell_y) <= _FLAT * value + 1e-100
    x, y = per_cell_x * dy, per_cell_y * dx
    per_length = where(is_flat, 0.0, 1 / sqrt(max(x * x + y * y, 1e-300)))
    return x * per_length, y * per_length


@inlined
def hunger(food: Lanes, kind: Record) -> Lanes:
    """FV: the urge to search, which fades where there is enough food (mmol N m-3)."""
    return kind.enough_food / (food + kind.enough_food)


@inlined
def urge_to_deeper_water(depth: Lanes, about_to_land: Truths, kind: Record) -> Lanes:
    """FT: negative over water that is too deep, and positive at the coast."""
    at_the_coast = where(about_to_land, kind.depth_scale, 0.0)
    return where(depth > kind.deepest_water, -depth, at_the_coast) / (depth + kind.depth_scale)


@inlined
def random_walk_diffusivity(of_the_ocean: float, cell_area: float, habits: Record) -> float:
    """m2/s. Swimmers wander at least as they search. For drifters a finer grid may resolve more of the stirring."""
    if habits.swims:
        return max(of_the_ocean, habits.search_diffusivity)
    smallness = cell_area / habits.drift_cell**2
    return habits.drift_diffusivity * (smallness ** (2 / 3) if smallness < 1 else 1.0)
