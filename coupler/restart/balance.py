"""Share the columns out afresh as the fish move. The results do not depend on it."""

import numpy as np

from coupler.simulation import Simulation
from fish.individuals.school import homes, owners
from grids.core.arrays import Floats, Ints
from grids.parallel.partition import partition, slowest

DAYS_BETWEEN_LOOKS = 3
WORTHWHILE_GAIN = 0.03  # of a step's time
# Measured costs, in units of one tracer in one cell.
COST_OF_A_CELL, COST_OF_A_SUPER_INDIVIDUAL = 4.0, 26.0


def balanced(simulation: Simulation) -> Simulation:
    """The simulation on a better partition, or itself if there is none that is worth the move."""
    mesh = simulation.mesh
    if mesh.ranks.size == 1 or not (simulation.has_fish and simulation.individuals):
        return simulation
    work, better = work_per_column(simulation), []
    if mesh.ranks.is_root:
        owner = partition(mesh.grid, mesh.ranks.size, work)
        if slowest(owner, work) < (1 - WORTHWHILE_GAIN) * slowest(mesh.owner, work):
            better = [owner]
    better = mesh.ranks.from_root(better)
    return repartitioned(simulation, better[0]) if better else simulation


def work_per_column(simulation: Simulation) -> list[Floats]:
    """On the root, each wet column's work for plankton and for fish."""
    mesh, fish = simulation.mesh, simulation.individuals
    at_home = homes(fish.world.squares, fish.school.fish) if fish else np.zeros(0, int)
    counts = mesh.gather_columns(np.bincount(at_home, minlength=mesh.owned))
    return [
        mesh.grid.layer_counts.astype(float) * (simulation.plan.model.width + COST_OF_A_CELL),
        counts * COST_OF_A_SUPER_INDIVIDUAL,
    ]


def repartitioned(old: Simulation, owner: Ints) -> Simulation:
    """The same state with each wet column on the given rank."""
    ranks = old.mesh.ranks
    new = Simulation(old.plan, ranks, owner, old.stopwatch)
    new.counters = old.counters
    bound_for = owner[old.mesh.owned_index]
    come_from = old.mesh.owner[new.mesh.owned_index]
    for sources, targets, leaving, arriving in (
        (old.column_state(), new.column_state(), bound_for, come_from),
        (old.cell_state(), new.cell_state(), bound_for[old.ocean.faces.column], come_from[new.ocean.faces.column]),
    ):
        # Both sides list their rows in the grid's order, so the parcels need no labels.
        for name, target in targets.items():
            target[np.argsort(arriving, kind="stable")] = ranks.deliver(sources[name], leaving)
    if old.individuals and new.individuals:
        school = old.individuals.school
        fish = ranks.deliver(school.fish, owners(new.individuals.world.squares, school.fish))
        new.individuals.adopt(fish[np.argsort(fish["id"])], school.next_id)
    return new
