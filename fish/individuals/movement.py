"""Drift, swimming and the random walk, in steps of less than a cell."""

import math
from typing import NamedTuple

from fish.biology.swimming import cruising_speed, hunger, uphill, urge_to_deeper_water
from fish.individuals.chance import three_draws
from fish.individuals.habitat import Surroundings
from fish.individuals.state import Outlook, World, lose
from fish.population import EMIGRATION
from grids.bilinear import column_at, gather, gradient, is_open_sea, locate, rank_at
from grids.core.arrays import Ints, Record, Records
from grids.core.compiled import inlined, kernel
from grids.core.lanes import load, unpack
from grids.geometry import EAST, NORTH, SOUTH, WEST

LONGEST_MOVE = 0.9  # cells in one sub-step


class View(NamedTuple):
    """The outlook at a fish, and its change across a cell along x and y."""

    here: Outlook
    along_x: Outlook
    along_y: Outlook


def substeps(seconds: float, speed: float, diffusivity: float, cell: float) -> int:
    """How many it takes to keep the fastest fish, with the longest random move, within LONGEST_MOVE."""
    drift, jump = (speed + diffusivity / cell) * seconds, math.sqrt(6 * diffusivity * seconds)
    root = (jump + math.sqrt(jump**2 + 4 * drift * LONGEST_MOVE * cell)) / (2 * LONGEST_MOVE * cell)
    return max(1, math.ceil(root**2))


@kernel
def move(school: Records, world: World, seconds: float, key: int, rank: int, leavers: Ints) -> int:
    """Move every super-individual. Lists those that now belong to another rank, and returns how many."""
    count = 0
    for index in range(len(school)):
        fish = school[index]
        if fish.number > 0:
            _move_one(fish, world, seconds, key)
            if rank_at(world.squares, fish.x, fish.y) != rank:
                leavers[count] = index
                count += 1
    return count


@inlined
def _move_one(fish: Record, world: World, seconds: float, key: int) -> None:
    kind, squares = world.kinds[fish.kind], world.squares
    stencil, own = locate(squares, fish.x, fish.y), column_at(squares, fish.x, fish.y)
    column = world.columns[own]
    along_x, along_y = gradient(squares, world.outlook, kind.feeding_class, stencil)
    here = gather(world.outlook, kind.feeding_class, stencil)
    view = View(Outlook(*unpack(here)), Outlook(*unpack(along_x)), Outlook(*unpack(along_y)))
    u, v = _current(fish, Surroundings(*unpack(load(world.surroundings, (own, kind.feeding_class, 0)))))
    chance_x, chance_y, error = three_draws(key, fish.id)
    walk_x = random_walk(view.here.spread_x, view.along_x.spread_x, seconds / column.area, chance_x)
    walk_y = random_walk(view.here.spread_y, view.along_y.spread_y, seconds / column.area, chance_y)
    per_u, per_v = seconds / column.dx, seconds / column.dy

    spare = cruising_speed(fish.length, error, kind) - math.sqrt(u * u + v * v) if kind.swims else 0.0
    if spare > 0:
        if kind.holds_against_current:
            u = v = 0.0
        to_food_x, to_food_y = _towards_food(fish, view, column, kind)
        u, v = u + spare * to_food_x, v + spare * to_food_y
        lands = column_at(squares, fish.x + _bounded(walk_x + u * per_u), fish.y + _bounded(walk_y + v * per_v))
        urge = spare * urge_to_deeper_water(view.here.depth, lands == squares.land, kind)
        if urge != 0:
            deeper_x, deeper_y = uphill(view.here.depth, view.along_x.depth, view.along_y.depth, column.dx, column.dy)
            u, v = u + urge * deeper_x, v + urge * deeper_y
    carried_out = _go(fish, world, _bounded(walk_x + u * per_u), _bounded(walk_y + v * per_v), spare <= 0)
    if carried_out:
        lose(world, fish, stencil, EMIGRATION, fish.number)


@inlined
def _current(fish: Record, around: Surroundings) -> tuple[float, float]:
    """Linear between the cell's faces, as the tracers feel it: nothing is carried onto a coast."""
    east, north = fish.x + 0.5 - math.floor(fish.x + 0.5), fish.y + 0.5 - math.floor(fish.y + 0.5)
    return around.west + east * (around.east - around.west), around.south + north * (around.north - around.south)


@inlined
def random_walk(spread: float, spread_slope: float, seconds_per_area: float, chance: float) -> float:
    """Cells moved: variance 2 K t, plus the drift up K's gradient that keeps a mixed cloud mixed."""
    return spread_slope * seconds_per_area + chance * math.sqrt(6 * spread * seconds_per_area)


@inlined
def _towards_food(fish: Record, view: View, column: Record, kind: Record) -> tuple[float, float]:
    here, along_x, along_y = view
    if kind.seeks_food_per_capita and fish.gain_yesterday >= 0:
        x, y = uphill(here.food_per_capita, along_x.food_per_capita, along_y.food_per_capita, column.dx, column.dy)
    else:
        x, y = uphill(here.food, along_x.food, along_y.food, column.dx, column.dy)
    urge = hunger(here.food, kind)
    return urge * x, urge * y


@inlined
def _bounded(cells: float) -> float:
    # The sub-steps already see to this, but no index may ever rest on that.
    return cells if abs(cells) < 0.99 else math.copysign(0.99, cells)


@inlined
def _go(fish: Record, world: World, step_x: float, step_y: float, helpless: bool) -> bool:
    """Move along each axis in turn, unless onto land: so no corner is cut, and a fish slides along a coast.

    Returns whether a fish that cannot stem the current was carried out to the open sea. It then stays put.
    """
    squares, x, y = world.squares, fish.x, fish.y
    if column_at(squares, x + step_x, y) != squares.land:
        x += step_x
    elif helpless and is_open_sea(squares, x, y, EAST if step_x > 0 else WEST):
        return True
    if column_at(squares, x, y + step_y) != squares.land:
        y += step_y
    elif helpless and is_open_sea(squares, x, y, NORTH if step_y > 0 else SOUTH):
        return True
    fish.x, fish.y = x, y
    return False
