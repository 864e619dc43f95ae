"""Step a plankton model's local rates, eight cells at a time.

A cell whose step would take more than half of any pool is sub-stepped, all of its processes together.
So no pool goes negative, nothing is clipped, and whatever the rates conserve is conserved.

At first order a step is Euler's. At second order it is Heun's: the rates are found again where Euler's step ended, and
half of their difference is added, as far as that too takes no more than half of any pool.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from grids.core.arrays import Floats, Ints, Records
from grids.core.compiled import inlined
from grids.core.lanes import WIDTH, Block, Lanes, exp, load, new_block, spread, store, total, transpose, unpack
from grids.core.named_lanes import block_for, by_name, count_of
from grids.core.ordinary_maths import lanes_parted

MOST_SUBSTEPS = 500
TINY = 1e-100  # keeps a ratio of two empty pools finite
_SMALLEST = 5e-324
_ALL = -1  # in place of a lane


class Environment(NamedTuple):
    """What a cell's plankton feel."""

    temperature: Lanes  # degC
    light: Lanes  # W m-2 of PAR
    daytime_light: Lanes  # its mean from sunrise to sunset, which cells acclimate to
    depth: Lanes = 0.0  # m, of the cell's middle
    thickness: Lanes = 1.0  # m
    seabed: Lanes = 1.0  # m of water in its column
    report: Any = None  # set each of the model's `diagnostics` here, by its name


class Diagnosis(NamedTuple):
    """What a model reports beside its rates of change."""

    fixation: Lanes  # mg C m-3 d-1 into its variables
    respiration: Lanes  # mg C m-3 d-1 out of them
    net_primary_production: Lanes  # mg C m-3 d-1
    chlorophyll: Lanes  # mg m-3
    sinking: tuple[Lanes, Lanes, Lanes, Lanes]  # m/d, by group
    uptake: tuple[Lanes, Lanes]  # mmol m-3 d-1 of inorganic N and P, net, by phytoplankton
    prey_production: tuple[Lanes, Lanes]  # mg C m-3 d-1: growth less respiration of micro- and mesozooplankton


class Extras(NamedTuple):
    """What a model may report as well, by returning (Diagnosis, Extras) and naming them in `also_diagnoses`."""

    prey_ingestion: tuple[Lanes, Lanes]  # mg C m-3 d-1 that micro- and mesozooplankton eat
    picophytoplankton_chlorophyll: Lanes  # mg m-3


# Where each is in a cell's row of `Cells.diagnosis`. From REPORTED on come the Extras, and then the model's own.
FIXATION, RESPIRATION, NET_PRIMARY_PRODUCTION, CHLOROPHYLL, SINKING = range(5)
UPTAKE, PREY_PRODUCTION, REPORTED = range(WIDTH, WIDTH + 6, 2)
EXTRAS = ("microzooplankton_ingestion", "mesozooplankton_ingestion", "picophytoplankton_chlorophyll")
DEPTH, THICKNESS, SEABED = range(3)


class Cells(NamedTuple):
    """The arrays of a reaction step, one row per cell, with rows to spare up to a multiple of eight."""

    tracers: Floats
    temperature: Floats
    light: Floats
    daytime_light: Floats
    days: Floats  # the step's length; 0 in rows that must not change
    diagnosis: Floats  # its numbers, as means over the step
    active: int  # rows in use
    places: Floats  # (DEPTH, THICKNESS or SEABED; row)
    reported: Records  # the `row_names` of EXTRAS and of the model's diagnostics
    alone: Ints  # one number: a running count of the cells that were stepped one at a time
    processes: Any  # what `ltl.processes` needs, or None
    light_by_half: Floats = np.zeros((0, 0))  # (first or second half of the step, row); no rows at first order


@inlined
def transfer(change: Block, source: int, sink: int, rate: Lanes) -> None:
    """Move matter between two variables of the same unit."""
    change[source] -= rate
    change[sink] += rate


@inlined
def clip(fraction: Lanes) -> Lanes:
    """Limit to between 0 and 1."""
    return min(1.0, max(0.0, fraction))


@inlined
def unsoundness(values: Lanes) -> Lanes:
    """0, unless a value is negative or not finite."""
    return min(values, 0.0) + 0.0 * values


@inlined
def doubling(temperature: Lanes, reference: float, degrees_to_double: float) -> Lanes:
    """A factor that is 1 at the reference temperature and doubles every so many degrees."""
    return exp((temperature - reference) * (0.6931471805599453 / degrees_to_double))


@inlined
def react_cells(rates: Callable[..., Diagnosis | tuple[Diagnosis, Extras]], cells: Cells, parameters: Any) -> int:
    """Advance every cell by `rates(state, change, environment, parameters)`, which adds to `change` per day.

    Returns how many cells ran out of sub-steps, which happens when a rate drains a pool that is empty.
    """
    state, change, first_change = new_block(), new_block(), new_block()
    reported, rows = block_for(cells.reported, 0), REPORTED + count_of(cells.reported)
    mean, found, first_found = (
        block_for(cells.reported, REPORTED),
        block_for(cells.reported, REPORTED),
        block_for(cells.reported, REPORTED),
    )
    order = max(1, len(cells.light_by_half))
    width, stalled, first, lane = cells.tracers.shape[1], 0, 0, _ALL
    while first < cells.active:
        _read(cells.tracers, first, lane, state)
        left = _take(load(cells.days, (first,)), lane)
        per_step, parted, days = 1 / max(left, TINY), False, left
        _clear(mean, -(-rows // WIDTH) * WIDTH)
        for turn in range(order * MOST_SUBSTEPS):
            is_correcting = turn & (order - 1)
            here = _environment(cells, first, lane, is_correcting, by_name(reported, cells.reported))
            _clear(change, width)
            _clear(reported, count_of(cells.reported))
            diagnosis = _diagnosis_in(rates(state, change, here, parameters), reported)
            respired = added_processes(state, change, here, diagnosis, cells.processes)
            parted = lanes_parted()
            if parted:
                break
            _list_diagnosis(found, diagnosis, respired)
            for row in range(count_of(cells.reported)):
                found[REPORTED + row] = reported[row]
            if is_correcting:
                _add(change, -1.0, first_change, width)
                _add(found, -1.0, first_found, rows)
            days = _safe_step(state, change, width, days * 0.5 if is_correcting else left)
            _add(state, days, change, width)
            _add(mean, days * per_step, found, rows)
            if not is_correcting:
                left -= days
            if order == 2 and not is_correcting:
                _copy(change, first_change, width)
                _copy(found, first_found, rows)
            elif not total(left) > 0:
                break
        else:
            for unfinished in unpack(left):
                stalled += unfinished > 0
        if parted:  # at an `if`, so these eight are done again, one by one
            lane = 0
            continue
        _write(state, cells.tracers, first, lane)
        _write(mean, cells.diagnosis, first, lane)
        if lane != _ALL:
            cells.alone[0] += 1
            lane = lane + 1 if lane + 1 < min(WIDTH, cells.active - first) else _ALL
        first += WIDTH * (lane == _ALL)
    return stalled


@inlined
def added_processes(state: Block, change: Block, here: Environment, diagnosis: Diagnosis, processes: Any) -> Any:
    """Replaced in a model that has `processes`, where it returns the carbon that they respire."""
    return None


@inlined
def _take(values: Lanes, lane: int) -> Lanes:
    """As they are, or one of them in every lane."""
    return values if lane == _ALL else spread(unpack(values)[lane])


@inlined
def _environment(cells: Cells, first: int, lane: int, half: int, report: Any) -> Environment:
    light = load(cells.light_by_half, (half, first)) if len(cells.light_by_half) else load(cells.light, (first,))
    return Environment(
        _take(load(cells.temperature, (first,)), lane),
        _take(light, lane),
        _take(load(cells.daytime_light, (first,)), lane),
        _take(load(cells.places, (DEPTH, first)), lane),
        _take(load(cells.places, (THICKNESS, first)), lane),
        _take(load(cells.places, (SEABED, first)), lane),
        report,
    )


@inlined
def _safe_step(state: Block, change: Block, width: int, left: Lanes) -> Lanes:
    shortfall = spread(0.0)
    for variable in range(width):
        shortfall = min(shortfall, 0.4 * state[variable] + left * change[variable])
    if total(shortfall) == 0:
        return left
    # The test above is the stricter one, so a cell gets the same step here as it would have got there.
    fastest = spread(TINY)
    for variable in range(width):
        fastest = max(fastest, -change[variable] / max(state[variable], _SMALLEST))
    return min(left, 0.5 / fastest)


@inlined
def _diagnosis_in(result: Any, reported: Block) -> Any:
    if len(result) == 2:  # known when it is compiled
        diagnosis, extras = result
        reported[0], reported[1] = extras.prey_ingestion
        reported[2] = extras.picophytoplankton_chlorophyll
        return diagnosis
    return result


@inlined
def _list_diagnosis(found: Block, diagnosis: Diagnosis, also_respired: Any) -> None:
    """In the order of a cell's row. Some of its numbers may be Lanes, and some plain."""
    one = spread(1.0)
    found[FIXATION], found[RESPIRATION] = one * diagnosis.fixation, one * diagnosis.respiration
    if also_respired is not None:
        found[FIXATION] += max(-also_respired, 0.0)
        found[RESPIRATION] += max(also_respired, 0.0)
    found[NET_PRIMARY_PRODUCTION] = one * diagnosis.net_primary_production
    found[CHLOROPHYLL] = one * diagnosis.chlorophyll
    a, b, c, d = diagnosis.sinking
    for group, speed in enumerate((one * a, one * b, one * c, one * d)):
        found[SINKING + group] = speed
    found[UPTAKE], found[UPTAKE + 1] = one * diagnosis.uptake[0], one * diagnosis.uptake[1]
    micro, meso = diagnosis.prey_production
    found[PREY_PRODUCTION], found[PREY_PRODUCTION + 1] = one * micro, one * meso


@inlined
def _add(block: Block, weight: Lanes, other: Block, rows: int) -> None:
    for row in range(rows):
        block[row] += weight * other[row]


@inlined
def _copy(block: Block, into: Block, rows: int) -> None:
    for row in range(rows):
        into[row] = block[row]


@inlined
def _clear(block: Block, rows: int) -> None:
    for row in range(rows):
        block[row] = spread(0.0)


@inlined
def _read(array: Floats, first: int, lane: int, block: Block) -> None:
    if lane != _ALL:
        for row in range(array.shape[1]):
            block[row] = spread(array[first + lane, row])
        return
    for group in range(0, array.shape[1], WIDTH):
        for cell in range(WIDTH):
            block[group + cell] = load(array, (first + cell, group))
        transpose(block, group)


@inlined
def _write(block: Block, array: Floats, first: int, lane: int) -> None:
    if lane != _ALL:
        for row in range(array.shape[1]):
            array[first + lane, row] = unpack(block[row])[0]
        return
    for group in range(0, array.shape[1], WIDTH):
        transpose(block, group)
        for cell in range(WIDTH):
            store(array, (first + cell, group), block[group + cell])
