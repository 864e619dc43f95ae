"""Feeding, death, transfer and birth within each column. Over a step they are linear in the classes' amounts."""

from typing import NamedTuple

from fish.classes.linear import advance
from fish.classes.rates import brood, end_weight, food, ration, ration_while_growing, scope_for_growth
from fish.classes.state import AMOUNT, Classes, book_loss, eat, release, tissue
from fish.population import CATCH, MASS, NATURAL, Prey
from fish.settings.classes import FASTEST_RATE
from grids.core.arrays import Floats, Records
from grids.core.compiled import inlined, kernel
from grids.parallel.mesh import Space

MEAN, END = range(2)


class Work(NamedTuple):
    """Room to work in. Only `clearance` lasts, from asking for food to eating it."""

    clearance: Floats  # (column, kind): m3 of a prey whose weight in the diet is 1
    rates: Floats  # (to, from), per day
    rations: Floats  # by kind, like the next three
    amounts: Floats
    source: Floats
    lived: Floats
    scratch: Floats


@kernel
def look_around(classes: Classes, space: Space, prey: Prey, physics: Records, salinity: Floats) -> None:
    """Average each column's water, and find the weights that go with it."""
    for column in range(space.owned):
        here = classes.conditions[column]
        here.temperature = here.salinity = here.prey[0] = here.prey[1] = here.prey[2] = 0.0
        for cell in range(space.columns[column].surface, space.columns[column].end):
            share = space.cells[cell].thickness / here.depth
            here.temperature += share * physics[cell].temperature
            here.salinity += share * salinity[cell]
            for number in range(len(prey.places)):
                here.prey[number] += share * prey.tracers[cell, prey.places[number]]
        weights = classes.weights[column]
        for number in range(len(classes.kinds)):
            kind = classes.kinds[number]
            start = weights[END, kind.before] if kind.days > 0 and kind.before >= 0 else kind.weight
            weights[END, number] = end_weight(start, here.temperature, kind) if kind.days > 0 else start
            weights[MEAN, number] = (start + weights[END, number]) / 2


@kernel
def ask_for_food(classes: Classes, work: Work, days: float, demand: Floats) -> None:
    """What would be eaten over the step if food did not run short. Numbers of given weights take none."""
    for column in range(len(demand)):
        _set_rates(classes, column, work, days)
        for number in range(len(classes.kinds)):
            work.amounts[number], work.source[number] = classes.stock[column, AMOUNT, number], 0.0
            work.rations[number] *= not classes.kinds[number].is_numbers
            work.rates[number, number] += classes.kinds[number].efficiency * work.rations[number]
        advance(work.rates, work.amounts, work.source, days, work.lived, work.scratch)
        demand[column] = 0.0
        for number in range(len(classes.kinds)):
            kind = classes.kinds[number]
            wanted = work.rations[number] * work.lived[number] * kind.carbon
            work.clearance[column, number] = wanted / food(classes.conditions[column], kind) if wanted > 0 else 0.0
            for prey in range(len(kind.diet)):
                demand[column, 0, prey] += work.clearance[column, number] * kind.diet[prey]


@kernel
def live(classes: Classes, work: Work, days: float, prey: Prey, supply: Floats) -> None:
    """Eat what the rationing allowed, and step the class equations."""
    for column in range(len(supply)):
        _set_rates(classes, column, work, days)
        for number in range(len(classes.kinds)):
            work.source[number] = _digest(classes, column, number, work.clearance[column, number], prey, supply) / days
        advance(work.rates, classes.stock[column, AMOUNT], work.source, days, work.lived, work.scratch)
        for number in range(len(classes.kinds)):
            _book_outflows(classes, column, number, work)
        _reweigh(classes, column)


@kernel
def hand_out(waste: Floats, released: Floats) -> None:
    for column in range(len(waste)):
        for field in range(waste.shape[2]):
            released[column, 0, field], waste[column, 0, field] = waste[column, 0, field], 0.0


@kernel
def end_day(classes: Classes, work: Work, first_day: int, last_day: int) -> None:
    """Classes move on, all at once so that none moves twice, and then spawn, if their day is among these."""
    for column in range(len(classes.stock)):
        amounts, entered = classes.stock[column, AMOUNT], classes.entered[column]
        for number in range(len(amounts)):
            work.amounts[number] = amounts[number] * (first_day <= classes.kinds[number].moves_on_day <= last_day)
            amounts[number] -= work.amounts[number]
        for number in range(len(amounts)):
            if work.amounts[number] > 0:
                amounts[classes.kinds[number].moves_into] += work.amounts[number]
                entered[classes.kinds[number].moves_into] += work.amounts[number]
        for number in range(len(amounts)):
            kind = classes.kinds[number]
            if first_day <= kind.spawning_day <= last_day and kind.spawners > 0:
                young = _fertility(classes, column, number) * amounts[number]
                amounts[kind.first] += young
                entered[kind.first] += young
                amounts[number] -= young * (not kind.is_numbers)
        _reweigh(classes, column)


@inlined
def _set_rates(classes: Classes, column: int, work: Work, days: float) -> None:
    """All but feeding, which is left in `work.rations`."""
    rates, weights = work.rates, classes.weights[column, MEAN]
    for number in range(len(classes.kinds)):
        kind = classes.kinds[number]
        work.rations[number] = _ration(classes, column, number, days)
        leaving = kind.mortality + kind.fishing + kind.resting_respiration * (not kind.is_numbers)
        for target in range(len(rates)):
            rates[target, number] = classes.transfers[target, number]
            leaving += classes.transfers[target, number]
        if kind.grows_into >= 0:  # Monteiro (2002), Eq. 9. Animals that lose weight stay in their class.
            gain = max(0.0, scope_for_growth(work.rations[number], kind)) * weights[number]
            onward = min(FASTEST_RATE, gain / (weights[kind.grows_into] - weights[number]))
            rates[kind.grows_into, number] += onward
            leaving += onward
        if kind.spawning_day == 0 and kind.spawners > 0:
            births = _fertility(classes, column, number)
            rates[kind.first, number] += births
            leaving += births * (not kind.is_numbers)
        rates[number, number] = -leaving


@inlined
def _ration(classes: Classes, column: int, number: int, days: float) -> float:
    here, kind, crowd = classes.conditions[column], classes.kinds[number], 0.0
    for other in range(len(classes.kinds) if kind.is_per_biomass else 0):
        crowd += classes.stock[column, MASS, other] * (classes.kinds[other].species == kind.species)
    crowd = crowd * kind.carbon / here.volume
    if kind.is_individual:
        return ration_while_growing(ration(here, classes.stock[column, MASS, number], crowd, kind), days, kind)
    return ration(here, classes.weights[column, MEAN, number], crowd, kind)


@inlined
def _grams_each(classes: Classes, column: int, number: int) -> float:
    """In one of what a class is counted in."""
    return classes.weights[column, MEAN, number] if classes.kinds[number].is_numbers else 1.0


@inlined
def _fertility(classes: Classes, column: int, number: int) -> float:
    kind = classes.kinds[number]
    return kind.spawners * brood(classes.conditions[column], classes.weights[column, MEAN, number], kind)


@inlined
def _digest(classes: Classes, column: int, number: int, cleared: float, prey: Prey, supply: Floats) -> float:
    """Returns the g that are gained, as far as the food's N and P allow."""
    kind, carbon, nitrogen, phosphorus = classes.kinds[number], 0.0, 0.0, 0.0
    for place in range(len(prey.places)):
        eaten = cleared * kind.diet[place] * supply[column, 0, place]
        carbon += eaten
        nitrogen += eaten * prey.nitrogen_quotas[place]
        phosphorus += eaten * prey.phosphorus_quotas[place]
    kept = min(kind.efficiency * carbon, nitrogen / kind.nitrogen_quota, phosphorus / kind.phosphorus_quota)
    eat(classes, column, carbon, nitrogen, phosphorus)
    spare = max(0.0, nitrogen - kept * kind.nitrogen_quota), max(0.0, phosphorus - kept * kind.phosphorus_quota)
    release(classes, column, carbon - kept, *spare)
    return kept / kind.carbon


@inlined
def _book_outflows(classes: Classes, column: int, number: int, work: Work) -> None:
    kind, lived = classes.kinds[number], work.lived[number]
    lived_mass = lived * _grams_each(classes, column, number)
    book_loss(classes, column, number, NATURAL, kind.mortality * lived, kind.mortality * lived_mass)
    book_loss(classes, column, number, CATCH, kind.fishing * lived, kind.fishing * lived_mass)
    burnt = kind.resting_respiration * (not kind.is_numbers)
    release(classes, column, *tissue((kind.mortality + burnt) * lived_mass, kind))
    classes.stock[column, MASS, number] -= (kind.mortality + kind.fishing) * lived_mass
    for target in range(len(classes.kinds)):
        classes.entered[column, target] += work.rates[target, number] * lived * (target != number)


@inlined
def _reweigh(classes: Classes, column: int) -> None:
    """Bring the masses into line with the amounts.

    Where weights are given, whatever a population has gained is booked as food from outside, and any loss as waste.
    """
    stock, kinds, gain = classes.stock[column], classes.kinds, 0.0
    for number in range(len(kinds)):
        kind = kinds[number]
        mass = stock[AMOUNT, number] * _grams_each(classes, column, number)
        gain += (mass - stock[MASS, number]) * kind.is_numbers
        stock[MASS, number] = mass
        if number + 1 == len(kinds) or kinds[number + 1].species != kind.species:
            eat(classes, column, *tissue(max(gain, 0.0), kind))
            release(classes, column, *tissue(max(-gain, 0.0), kind))
            gain = 0.0
