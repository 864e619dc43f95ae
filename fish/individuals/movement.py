"""Drift, swimming and the random walk, in steps of less than a cell."""

import math
from typing import NamedTuple

from fish.biology.swimming import cruising_speed, hunger, uphill, urge_to_deeper_water
from fish.individuals.chance import three_draws
from fish.individuals.habitat import Surroundings
from fish.individuals.hooks import Kit, habitat_at, has_rule
from fish.individuals.state import Batches, Outlook, Place, World, eight_of, kind_of, lose, place_of
from fish.population import EMIGRATION
from fish.settings.rules import HABITAT
from grids.core.arrays import Ints, Record
from grids.core.batches import row_of
from grids.core.compiled import inlined, kernel
from grids.core.lane_maths import Truths, anywhere, floor, magnitude, sqrt, where
from grids.core.lanes import WIDTH, Lanes, spread, unpack
from grids.space.bilinear import (
    Squares,
    cell_flags,
    column_at,
    gather,
    gradient,
    is_land,
    is_open_sea,
    locate,
    square_at,
)
from grids.space.geometry import EAST, NORTH, SOUTH, WEST

LONGEST_MOVE = 0.9  # cells in one sub-step
MOST_IN_A_LEG = 4  # sub-steps; each takes another cell's rim around a rank's fish
LONGEST_DRIFT = 0.25  # cells, in a move that spans several steps: it follows the current that it starts in


class View(NamedTuple):
    """The outlook at a fish, and its change across a cell along x and y."""

    here: Outlook
    along_x: Outlook
    along_y: Outlook


class Leg(NamedTuple):
    """The sub-steps between two hand-overs."""

    substeps: int
    seconds: float  # of each
    rank: int  # that takes them


def substeps(seconds: float, speed: float, diffusivity: float, cell: float) -> int:
    """How many it takes to keep the fastest fish, with the longest random move, within LONGEST_MOVE."""
    drift, jump = (speed + diffusivity / cell) * seconds, math.sqrt(6 * diffusivity * seconds)
    root = (jump + math.sqrt(jump**2 + 4 * drift * LONGEST_MOVE * cell)) / (2 * LONGEST_MOVE * cell)
    return max(1, math.ceil(root**2))


@kernel
def move(
    batches: Batches,
    world: World,
    kit: Kit | None,
    leg: Leg,
    leavers: Ints,
    first: int,
    second: int,
    third: int,
    fourth: int,
) -> int:
    """Move every super-individual. Lists those that now belong to another rank, by batch and lane, and counts them.

    The last four are the keys of each sub-step's random numbers.
    """
    count, keys = 0, (first, second, third, fourth)
    for index in range(len(batches.members)):
        fish, kind = eight_of(batches, index), kind_of(batches, index, world)
        for substep in range(leg.substeps):
            _swim(fish, kind, world, kit, leg.seconds, keys[substep])
        leaves = square_at(world.squares, fish.x, fish.y).rank != leg.rank
        if anywhere(leaves):
            for lane, is_leaving in enumerate(unpack(where(leaves, 1.0, 0.0))):
                leavers[count] = index * WIDTH + lane
                count += is_leaving > 0
    return count


@kernel
def book_emigrants(batches: Batches, world: World) -> None:
    """Once they have been handed over, since only its host's owner may book a loss."""
    for index in range(len(batches.members)):
        fish = eight_of(batches, index)
        has_left = fish.number < 0
        if anywhere(has_left):
            fish.number = magnitude(fish.number)
            host, kind = square_at(world.squares, fish.x, fish.y).host, kind_of(batches, index, world)
            lose(world, fish, kind, host, EMIGRATION, where(has_left, fish.number, 0.0))


@inlined
def _swim(fish: Record, kind: Record, world: World, kit: Kit | None, seconds: Lanes, key: int) -> None:
    """One sub-step. Those that are carried out to the open sea stay put, and their number is made negative."""
    squares, x, y = world.squares, fish.x, fish.y
    stencil, column = locate(squares, x, y), column_at(squares, x, y)
    along_x, along_y = gradient(world.outlook, kind.feeding_class, stencil)
    here = gather(world.outlook, kind.feeding_class, stencil)
    view, place = View(Outlook(*here), Outlook(*along_x), Outlook(*along_y)), place_of(world, column)
    u, v = _current(x, y, Surroundings(*row_of(world.surroundings, (column, kind.feeding_class, 0))))
    chance_x, chance_y, error = three_draws(key, fish.id)
    walk_x = random_walk(view.here.spread_x, view.along_x.spread_x, seconds / place.area, chance_x)
    walk_y = random_walk(view.here.spread_y, view.along_y.spread_y, seconds / place.area, chance_y)
    per_u, per_v = seconds / place.dx, seconds / place.dy

    spare = spread(0.0)  # m/s beyond what it takes to stem the current
    if kind.swims:
        spare = max(0.0, cruising_speed(fish.length, error, kind) - sqrt(u * u + v * v))
        holds = (spare > 0) & kind.holds_against_current
        to_food_x, to_food_y = _towards_food(fish, view, place, kind)
        if has_rule(kit, kind, HABITAT):  # the worse it is, the more they swim for better
            quality, per_cell_x, per_cell_y = habitat_at(stencil, kind, kit)
            better_x, better_y = uphill(quality, per_cell_x, per_cell_y, place.dx, place.dy)
            to_food_x = quality * to_food_x + (1 - quality) * better_x
            to_food_y = quality * to_food_y + (1 - quality) * better_y
        u, v = where(holds, 0.0, u) + spare * to_food_x, where(holds, 0.0, v) + spare * to_food_y
        ahead = cell_flags(squares, x + _bounded(walk_x + u * per_u), y + _bounded(walk_y + v * per_v))
        urge = spare * urge_to_deeper_water(view.here.depth, is_land(ahead), kind)
        deeper_x, deeper_y = uphill(view.here.depth, view.along_x.depth, view.along_y.depth, place.dx, place.dy)
        u, v = u + urge * deeper_x, v + urge * deeper_y
    is_alive = fish.number > 0
    step_x = where(is_alive, _bounded(walk_x + u * per_u), 0.0)
    step_y = where(is_alive, _bounded(walk_y + v * per_v), 0.0)
    new_x, new_y, meets_open_sea = _go(squares, x, y, step_x, step_y)
    is_carried_out = meets_open_sea & (spare <= 0)
    fish.x, fish.y = where(is_carried_out, x, new_x), where(is_carried_out, y, new_y)
    if anywhere(is_carried_out):
        fish.number = where(is_carried_out & is_alive, -fish.number, fish.number)


@inlined
def _current(x: Lanes, y: Lanes, around: Surroundings) -> tuple[Lanes, Lanes]:
    """Linear between the cell's faces, as the tracers feel it: nothing is carried onto a coast."""
    east, north = x + 0.5 - floor(x + 0.5), y + 0.5 - floor(y + 0.5)
    return around.west + east * (around.east - around.west), around.south + north * (around.north - around.south)


@inlined
def random_walk(spread: Lanes, spread_slope: Lanes, seconds_per_area: Lanes, chance: Lanes) -> Lanes:
    """Cells moved: variance 2 K t, plus the drift up K's gradient that keeps a mixed cloud mixed."""
    return spread_slope * seconds_per_area + chance * sqrt(6 * spread * seconds_per_area)


@inlined
def _towards_food(fish: Record, view: View, place: Place, kind: Record) -> tuple[Lanes, Lanes]:
    here, along_x, along_y = view
    minds_others = (fish.gain_yesterday >= 0) & kind.seeks_food_per_capita
    x, y = uphill(
        where(minds_others, here.food_per_capita, here.food),
        where(minds_others, along_x.food_per_capita, along_x.food),
        where(minds_others, along_y.food_per_capita, along_y.food),
        place.dx,
        place.dy,
    )
    urge = hunger(here.food, kind)
    return urge * x, urge * y


@inlined
def _bounded(cells: Lanes) -> Lanes:
    # The sub-steps already see to this, but no index may ever rest on that. In this order it stops NaN too.
    return max(min(cells, 0.99), -0.99)


@inlined
def _go(squares: Squares, x: Lanes, y: Lanes, step_x: Lanes, step_y: Lanes) -> tuple[Lanes, Lanes, Truths]:
    """Move along each axis in turn, unless onto land: so no corner is cut, and a fish slides along a coast.

    Also returns whether it was the open sea that stopped the fish.
    """
    stopped_x = is_land(cell_flags(squares, x + step_x, y))
    new_x = where(stopped_x, x, x + step_x)
    stopped_y = is_land(cell_flags(squares, new_x, y + step_y))
    meets_open_sea = stopped_x | stopped_y
    if anywhere(meets_open_sea):
        first, second = cell_flags(squares, x, y), cell_flags(squares, new_x, y)
        along_x = (is_open_sea(first, EAST) & (step_x > 0)) | (is_open_sea(first, WEST) & (step_x <= 0))
        along_y = (is_open_sea(second, NORTH) & (step_y > 0)) | (is_open_sea(second, SOUTH) & (step_y <= 0))
        meets_open_sea = (stopped_x & along_x) | (stopped_y & along_y)
    return new_x, where(stopped_y, y, y + step_y), meets_open_sea
