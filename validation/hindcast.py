"""Run the North Aegean hindcast and print each target beside the model's value. Finished runs are reused.

With --all: a second seed, ten years, and halved and doubled caps as well; and the manual's figures are redrawn.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from figures import draw_figures
from targets import Target, months, targets

import coupler
from grids.parallel.ranks import Ranks

OUT, YEARS = Path("runs/validation"), range(2003, 2007)


def caps(factor: float) -> dict[str, Any]:
    return {"fish.caps": {name: round(cap * factor) for name, cap in coupler.load_config("north-aegean").fish.caps}}


EXPERIMENTS = {
    "ten-years": {"time.end": "2013-01-01"},  # its first four are the hindcast of seed 1
    "double-caps": caps(2),
    "seed-2": {"seed": 2},
    "half-caps": caps(0.5),
}


def run(name: str) -> coupler.Results:
    settings = {"output.snapshot_days": 15} | EXPERIMENTS.get(name, {})
    return coupler.run(
        "north-aegean", OUT / name, settings=settings, resume=True, quiet=name not in ("hindcast", "ten-years")
    )


def print_table(columns: dict[str, list[list[Target]]]) -> None:
    """A column may stand for several runs. A value that misses is in bold."""
    print(f"| Quantity | Target | {' | '.join(columns)} | Holds | Tuned to |\n|{'---|' * (len(columns) + 4)}")
    for row, first in enumerate(next(iter(columns.values()))[0]):
        cells = [[one[row] for one in runs] for runs in columns.values()]
        values = [" / ".join(f"{t.value:.3g}" if t.holds else f"**{t.value:.3g}**" for t in cell) for cell in cells]
        held = [target.holds for cell in cells for target in cell]
        verdict = "yes" if all(held) else f"**{sum(held)} of {len(held)}**"
        print(
            f"| {first.name} | {first.wanted} | {' | '.join(values)} | {verdict} | {'yes' if first.tuned else 'no'} |"
        )


def june_biomass(results: coupler.Results, years: range) -> np.ndarray:
    return np.array(
        [float(months(results.fish.biomass.sel(species="anchovy", time=str(year)), 6)) / 1000 for year in years]
    )


def robustness(runs: dict[str, coupler.Results]) -> list[Target]:
    decade, usual = june_biomass(runs["ten-years"], range(2003, 2013)), june_biomass(runs["ten-years"], YEARS).mean()
    print(f"\nJune biomass, 2003 to 2012, kt: {', '.join(f'{value:.1f}' for value in decade)}\n")
    rows = [
        Target("Largest June biomass of ten years over the smallest", decade.max() / decade.min(), high=3, tuned=False)
    ]
    budget = runs["ten-years"].budget
    water = budget.water.sel(time=[f"{year}-01-01" for year in range(2008, 2014)])
    for element in "NP":
        drift = np.polyfit(np.arange(6), water.sel(element=element) / water.sel(element=element).mean(), 1)[0]
        rows.append(
            Target(f"Drift of {element} in the water over the last five years, % a year", 100 * drift, -0.2, 0.2)
        )
    for name in ("half-caps", "double-caps"):
        change = 100 * (june_biomass(runs[name], YEARS).mean() / usual - 1)
        rows.append(
            Target(f"Change in mean June biomass with {name.replace('-', ' ')}, %", change, -10, 10, tuned=False)
        )
    residual = float((abs(budget.residual) / (budget.water + budget.fish)).max())
    return [
        *rows,
        Target("Largest budget residual in ten years, over the inventory", residual, high=1e-10, tuned=False),
    ]


if __name__ == "__main__":
    if "--all" in sys.argv:
        with ProcessPoolExecutor(2) as pool:
            runs = dict(zip(EXPERIMENTS, pool.map(run, EXPERIMENTS), strict=True))
        print_table({str(year): [targets(runs[name], year) for name in ("ten-years", "seed-2")] for year in YEARS})
        print_table({"Value": [robustness(runs)]})
        draw_figures(runs["ten-years"], YEARS, Path("docs/figures"))
    else:
        hindcast = run("hindcast")
        if Ranks.launched().is_root:
            print_table({str(year): [targets(hindcast, year)] for year in YEARS})
            draw_figures(hindcast, YEARS, OUT)
