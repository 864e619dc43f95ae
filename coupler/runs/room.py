"""How much of the disk a run will take, roughly, in bytes."""

import math

from coupler.step.limits import super_individuals
from coupler.step.means import chosen_quantities
from coupler.step.simulation import Simulation
from fish.individuals.state import INDIVIDUAL
from fish.settings.stages import JUVENILE

# Compression leaves about the significant bits of a value, and a little of the land where coasts cut it up. Measured.
BITS_SAVED, BYTES_OF_LAND = 2, 0.3
SERIES_PER_KIND, BUDGET_PER_DAY, PER_SNAPSHOT_ROW = 220, 700, 96


def output_size(simulation: Simulation) -> float:
    """All files but the checkpoint."""
    plan, roster = simulation.plan, simulation.fish.roster
    config, days = plan.config, plan.clock.steps * plan.clock.step_days
    maps = 2 + len(roster.species_names) * (
        2 + (1 + len(roster.stage_names) - JUVENILE if simulation.individuals else 0)
    )
    daily = 4 * maps * plan.grid.depth.size + SERIES_PER_KIND * len(roster.kinds) + BUDGET_PER_DAY
    snapshots = days // config.output.snapshot_days + 1 if config.output.snapshot_days else 0
    individuals = snapshots * super_individuals(config, plan.grid) * PER_SNAPSHOT_ROW
    return _plankton_size(simulation, days) + (math.ceil(days) + 1) * daily + individuals


def _plankton_size(simulation: Simulation, days: float) -> float:
    plan, output = simulation.plan, simulation.plan.config.output
    fields = math.ceil(days / output.plankton_days) * len(
        chosen_quantities(plan.model, plan.has_salinity, output.variables)
    )
    box, wet = plan.grid.depth.size * plan.grid.max_layers, int(plan.grid.layer_counts.sum())
    if not output.compress:
        return box * (fields * (4 if output.precision == "single" else 8) + 3 * 8)
    bits = (output.significant_bits or 24) if output.precision == "single" else 53
    return (fields + 3) * (wet * max(2, bits - BITS_SAVED) / 8 + (box - wet) * BYTES_OF_LAND)


def checkpoint_size(simulation: Simulation) -> float:
    """With as many super-individuals as the caps allow."""
    grid = simulation.mesh.grid
    per_cell = 1 + sum(array.shape[1] for array in simulation.cell_state().values())
    per_column = sum(math.prod(array.shape[1:]) for _, _, array in simulation.shared_state())
    fish = INDIVIDUAL.itemsize * super_individuals(simulation.plan.config, grid)
    return 8.0 * (per_cell * int(grid.layer_counts.sum()) + per_column * grid.wet_count) + fish
