"""What the scripts here share: runs that are reused once finished, and the fish's effect in them."""

from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import xarray as xr

import coupler
from coupler.app.observations.measuring import Gauge
from coupler.app.observations.observation import Measure, Water
from coupler.app.observations.periods import Span
from coupler.app.studies.means import start_of
from grids.files.regions import Region

ANCHOVY, GROWN = "fish.species.anchovy", ("juvenile", "age_1", "age_2", "age_3")
MESOZOOPLANKTON = "plankton.ersem.mesozooplankton"
NO_FISH, LONG_STEPS = {"coupling.mode": "off"}, {"time.step_minutes": 180}
COARSE_CAPS = {"fish.caps": {"embryo": 200, "larva": 800, "juvenile": 400, "adult": 250}}
REGIONS = {
    "Whole sea": None,
    "Thracian Sea": Region(west=24.2, east=26.2, south=40.45, north=41.1),
    "Thermaikos Gulf": Region(west=22.5, east=23.4, south=39.9, north=40.7),
}

Settings = dict[str, Any]


def grown(**values: float) -> Settings:
    """For the anchovy's juveniles and adults."""
    return {f"{ANCHOVY}.stages.{stage}.{key}": value for stage in GROWN for key, value in values.items()}


def finished(folder: Path, preset: str, settings: Settings) -> Path:
    return coupler.run(preset, folder, settings={"output.plankton_days": 31} | settings, resume=True, quiet=True).folder


def run_all(folder: Path, runs: Mapping[str, tuple[str, Settings]]) -> dict[str, Path]:
    """Presets and their changes, by name, on all cores. List the longest first."""
    with ProcessPoolExecutor() as pool:
        jobs = {name: pool.submit(finished, folder / name, *run) for name, run in runs.items()}
        return {name: job.result() for name, job in jobs.items()}


def mean_of(run: Path, quantity: str, region: Region | None = None, settling: int = 365, days: int = 0) -> float:
    """In the top 100 m, from the end of the settling to that of the run, or to so many days."""
    with coupler.Results(run, decode_times=False) as results:
        span = Span(start_of(results.fish), days or float(results.fish.time[-1]), settling)
        return Gauge(results, span).value(Measure(quantity, water=Water(region, (0, 100))))


def effect(with_fish: Path, without: Path, quantity: str = "mesozooplankton", *where: Any) -> float:
    """In per cent. `where` is as for `mean_of`."""
    return 100 * (mean_of(with_fish, quantity, *where) / mean_of(without, quantity, *where) - 1)


def fish_of(run: Path, species: str = "anchovy") -> xr.Dataset:
    return coupler.open_results(run).fish.sel(species=species)


def in_month(series: xr.DataArray, month: int) -> xr.DataArray:
    """Its mean in that month, year by year."""
    return series.sel(time=series.time.dt.month == month).groupby("time.year").mean()


def young_share(fish: xr.Dataset) -> float:
    """Per cent of what the stock eats that larvae and juveniles eat."""
    eaten = (fish.ration.fillna(0) * fish.stage_biomass).sum("time")
    return float(100 * eaten.sel(stage=["early_larva", "late_larva", "juvenile"]).sum() / eaten.sum())
