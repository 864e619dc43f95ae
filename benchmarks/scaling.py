"""A projection, not a measurement, of a 1/60 degree North Aegean on up to 256 ranks.

Work per cell and per super-individual, and a step's fixed cost, are timed here. The partitions, halos and messages
are counted on the real 1/60 degree grid, with June's fish. The network's speed is assumed.
"""

import tempfile
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace

import numpy as np
from coupler.restart.balance import COST_OF_A_CELL, COST_OF_A_SUPER_INDIVIDUAL, work_per_column
from speed import first_of_june, in_june

import coupler
from coupler.runs.plan import make_plan
from coupler.simulation import Simulation
from grids.parallel.halo import local_columns, ranks_within_reach
from grids.parallel.partition import partition
from grids.parallel.ranks import Ranks

LATENCY, BANDWIDTH = 10e-6, 2e9  # s per message with mpi4py's overhead; bytes per s and rank
CELL_BYTES, COLUMN_BYTES = 32 * 8, 3 * 8 * 8 * (1 + 1 + 4 + 4)  # tracers; two fields out and two deposits back
MESSAGES_PER_NEIGHBOUR = 5  # and one to each rank within reach of the fish
COPIES = 36  # cells of 1/60 degree in one of 0.1


def seconds_per_step(simulation: Simulation) -> dict[str, float]:
    """By phase, over a day with its accounts."""
    simulation.step()
    simulation.stopwatch.working.clear()
    for _ in range(72):
        simulation.step()
    began = perf_counter()
    simulation.take_accounts()
    return {
        phase: spent / 72
        for phase, spent in (simulation.stopwatch.working | {"accounts": perf_counter() - began}).items()
    }


def main(scratch: Path) -> None:
    june, column = (
        in_june(first_of_june(scratch, {})),
        Simulation(make_plan(coupler.load_config("column", {"fish.caps.adult": 1}), Ranks()), Ranks()),
    )
    column.stock()
    fixed, phases = sum(seconds_per_step(column).values()), seconds_per_step(june)
    per_fish = (phases.pop("fish") + phases.pop("life cycle")) / len(june.individuals.school.fish)
    per_cell, on_root = sum(phases.values()) / june.mesh.owned_cells, phases["accounts"] * COPIES
    coarse_fish = june.mesh.grid.to_map(work_per_column(june)[1] / COST_OF_A_SUPER_INDIVIDUAL, land=0.0)

    config = coupler.load_config("north-aegean", {"ocean.north_aegean.resolution": 1 / 60})
    grid = make_plan(config, Ranks()).grid
    fish, cells = coarse_fish[(grid.wet_j + 3) // 6, (grid.wet_i + 3) // 6], grid.layer_counts
    print(f"{grid.wet_count} wet columns, {cells.sum()} cells, {fish.sum():.0f} super-individuals.")
    print(f"{per_cell * 1e9:.0f} ns a cell, {per_fish * 1e9:.0f} ns a super-individual, {fixed * 1e6:.0f} us a step.")
    print(
        "| Ranks | Most cells | Most fish | Most messages | Most kB sent | ms a step | Speed-up |\n" + "|---" * 7 + "|"
    )
    serial = per_cell * cells.sum() + per_fish * fish.sum() + fixed
    for ranks in (4, 16, 64, 256):
        owner = partition(grid, ranks, [cells * (32 + COST_OF_A_CELL), fish * COST_OF_A_SUPER_INDIVIDUAL])
        messages, sent = np.zeros((2, ranks))
        for rank in range(ranks):
            local, halo = local_columns(grid, owner, SimpleNamespace(rank=rank))
            messages[rank] = MESSAGES_PER_NEIGHBOUR * len(halo.lent) + len(ranks_within_reach(grid, owner, rank))
            sent[rank] = sum(
                cells[local[rows]].sum() * CELL_BYTES + len(rows) * COLUMN_BYTES for rows in halo.lent.values()
            )
        most_cells, most_fish = np.bincount(owner, cells).max(), np.bincount(owner, fish).max()
        network = ((messages + np.log2(ranks)) * LATENCY + sent / BANDWIDTH).max()
        step = per_cell * most_cells + per_fish * most_fish + fixed + network + on_root
        counts = " | ".join(f"{count:.0f}" for count in (most_cells, most_fish, messages.max(), sent.max() / 1e3))
        print(f"| {ranks} | {counts} | {step * 1e3:.1f} | {serial / step:.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
