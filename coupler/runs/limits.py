"""How large a run may be, so that one that could never finish is refused before it takes the machine's memory."""

import os

from coupler.config.schema import Config
from grids.core.errors import InputError
from grids.geometry import Grid
from ltl.model import PlanktonModel

MOST_CELLS, MOST_SUPER_INDIVIDUALS = 500_000_000, 200_000_000
MOST_WRITTEN_CELLS = 2**32 // 8 - 1  # land included: in the output's format a field of doubles must stay under 4 GiB
# Bytes at the peak, fitted to runs of the North Aegean at two resolutions and two sets of caps.
PER_PROCESS, PER_COLUMN, PER_CELL, PER_TRACER, PER_SUPER_INDIVIDUAL = 320e6, 600, 3400, 24, 300


def super_individuals(config: Config, grid: Grid) -> int:
    """How many the caps allow."""
    caps = config.fish.caps.for_grid(grid.wet_count)
    classes = [max(species.life.oldest_age, len(species.initial.weights)) for species in config.fish.species.values()]
    return sum(sum(caps.values()) + caps["adult"] * (count - 1) for count in classes) * (config.coupling.mode != "off")


def memory_per_rank(config: Config, grid: Grid, model: PlanktonModel, ranks: int) -> float:
    """Bytes, roughly. Every rank holds the 2-D grid."""
    shared_out = grid.layer_counts.sum() * (
        PER_CELL + PER_TRACER * model.width
    ) + PER_SUPER_INDIVIDUAL * super_individuals(config, grid)
    return float(PER_PROCESS + PER_COLUMN * grid.depth.size + shared_out / ranks)


def require_within_limits(config: Config, grid: Grid) -> None:
    if (cells := grid.layer_counts.sum()) > MOST_CELLS:
        raise InputError(
            f"The grid has {cells:,} wet cells, and the limit is {MOST_CELLS:,}. Use ocean.box or ocean.coarsen."
        )
    if (cells := grid.depth.size * grid.max_layers) > MOST_WRITTEN_CELLS:
        raise InputError(
            f"The grid has {cells:,} cells with its land, and plankton.nc can hold {MOST_WRITTEN_CELLS:,}, which is "
            "4 GiB to a field. Use ocean.box or ocean.coarsen."
        )
    if (count := super_individuals(config, grid)) > MOST_SUPER_INDIVIDUALS:
        raise InputError(
            f"fish.caps allow {count:,} super-individuals, and the limit is {MOST_SUPER_INDIVIDUALS:,}. Lower them."
        )


def machine_memory() -> float:
    """Bytes."""
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def require_memory(needed: float) -> None:
    if needed > machine_memory():
        raise InputError(
            f"This run needs about {needed / 1e9:.0f} GB on each rank, and this machine has "
            f"{machine_memory() / 1e9:.0f}. Use more ranks and nodes, or make it smaller with ocean.box, "
            "ocean.coarsen or fish.caps."
        )
