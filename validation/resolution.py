"""Whether the first year depends on the size of the cells. Finished runs are reused.

The North Aegean at 0.1 and 0.05 degrees in steps of 120 minutes, and a small bay at 4 and 1 km in steps of 60.
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import coupler
from coupler.output.analysis import volume_between
from grids.ocean.source import OceanRecord, Window
from grids.ocean.sources.column import WaterColumn
from grids.space.geometry import METRES_PER_DEGREE, Grid
from grids.space.layers import ZLevels, stretched

OUT, SEEDS = Path("runs/resolution"), (1, 2, 3)
COMMON = {
    "time": {"end": "2004-01-01", "step_minutes": 120, "order": 1, "slow_minutes": 0},
    "output.plankton_days": 31,
    "checkpoint.days": 0,
}
WIDTH, LENGTH, CORNER, GYRE = 24e3, 32e3, (24.0, 40.0), 0.05  # m, m, degrees, m/s
BAY = {
    "time.step_minutes": 60,
    "ocean.column.layers": 8,
    "plankton.rivers.river": {"lon": 24.0, "lat": 40.0, "flow": 9, "nitrate": 100, "phosphate": 6, "silicate": 100},
    "ocean.mixing.least_horizontal_diffusivity": 10,
    "fish.caps": {"embryo": 2000, "larva": 5000, "juvenile": 800, "adult": 300},
    "fish.species.anchovy.initial": {"numbers": [3e8, 3e7, 1e7], "weights": [2.2, 8, 13]},
}


class Bay:
    """A closed shelf from 30 to 100 m deep, with a gyre in its top 30 m, under the seasons of `aegean-column`."""

    times, notes = WaterColumn.times, ("A small bay.",)

    def __init__(self, cell: float) -> None:
        self._column = WaterColumn(coupler.load_config("aegean-column", BAY).ocean.column)
        y, x = np.meshgrid(*(np.arange(0, side + 1, cell) for side in (WIDTH, LENGTH)), indexing="ij")
        stream = GYRE * WIDTH / np.pi * np.sin(np.pi * x / LENGTH) * np.sin(np.pi * y / WIDTH)
        layers = ZLevels(stretched(8, 100, 3.0))
        flowing = (layers.interfaces[1:] <= 30)[:, None, None]
        self._u, self._v = -np.diff(stream, axis=0) / cell * flowing, np.diff(stream, axis=1) / cell * flowing
        x, y = x[1:, 1:] - cell / 2, y[1:, 1:] - cell / 2
        lon = CORNER[0] + x / (METRES_PER_DEGREE * np.cos(np.radians(CORNER[1])))
        size = np.full(x.shape, cell)
        self.grid = Grid(
            lon, CORNER[1] + y / METRES_PER_DEGREE, size, size, layers.fitted(30 + 70 * x / LENGTH), layers
        )

    def read(self, record: int, window: Window) -> OceanRecord:
        column, (rows, columns), shape = self._column.read(record, window), window, self.grid.depth[window].shape
        u, v = self._u[:, rows, columns.start : columns.stop + 1], self._v[:, rows.start : rows.stop + 1, columns]
        return OceanRecord(u, v, column.temperature * np.ones(shape), mixed_layer=column.mixed_layer * np.ones(shape))


# The preset, its changes, and the bay's cell. Each is compared with the first of its sea.
CASES = {
    "0.1 degrees": ("north-aegean", {}, None),
    "0.05 degrees": ("north-aegean", {"ocean.north_aegean.resolution": 0.05}, None),
    "bay at 4 km": ("aegean-column", BAY, 4000.0),
    "bay at 1 km": ("aegean-column", BAY, 1000.0),
}


def first_year(case: str, seed: int) -> tuple[float, float, float]:
    """The final stock (t) and juvenile weight (g), and the top 100 m's mesozooplankton. Seed 0 has no fish."""
    preset, changes, cell = CASES[case]
    settings = COMMON | changes | ({"seed": seed} if seed else {"coupling.mode": "off"})
    out, source = OUT / f"{case}, seed {seed}", Bay(cell) if cell else None
    run = coupler.run(preset, out, settings=settings, ocean_source=source, resume=True, quiet=True)
    last, plankton = run.fish.isel(time=-1, species=0), run.plankton
    meso = plankton.mesozooplankton.weighted(volume_between(plankton, 0, 100) * plankton.time.dt.days_in_month).mean()
    return float(last.biomass), float(last.weight.sel(stage="juvenile")), float(meso)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        jobs = {case: [pool.submit(first_year, case, seed) for seed in (0, *SEEDS)] for case in CASES}
        print("| Case | Final stock, t | Juvenile weight, g | Effect on mesozooplankton, % |\n|---|---|---|---|")
        firsts: dict[str, np.ndarray] = {}
        for case, (off, *seeds) in jobs.items():
            values = np.array([job.result() for job in seeds])
            values[:, 2] = 100 * (values[:, 2] / off.result()[2] - 1)
            mean, spread = values.mean(axis=0), values.std(axis=0, ddof=1)
            first = firsts.setdefault(CASES[case][0], mean)
            changes = [*(f"{change:+.1%}" for change in mean[:2] / first[:2] - 1), f"{mean[2] - first[2]:+.1f} points"]
            cells = [
                f"{value:.{digits}f} ± {sd:.{digits}f}" + f" ({change})" * (first is not mean)
                for value, sd, digits, change in zip(mean, spread, (0, 2, 1), changes, strict=True)
            ]
            print(f"| {case} | {' | '.join(cells)} |", flush=True)
