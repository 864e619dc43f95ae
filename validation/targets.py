"""What a North Aegean run should show, and how each figure is measured from its files."""

from dataclasses import dataclass
from math import inf

import numpy as np
import xarray as xr

import coupler
from coupler.output.analysis import in_region, volume_between, weighted_mean
from grids.regions import EDGES, Region

# (west, east, south, north). Offshore is water deeper than 300 m south of the plume.
REGIONS = {
    "Thermaikos": (22.5, 23.4, 39.9, 40.7),
    "Strymonikos": (23.65, 24.2, 40.4, 40.85),
    "Thracian Sea": (24.2, 26.2, 40.45, 41.1),
}
PLUME, OFFSHORE = (25.2, 26.2, 39.9, 40.3), (23.4, 26.0, 39.1, 39.8)
GROUPS = (
    *("diatoms", "nanophytoplankton", "picophytoplankton", "large_phytoplankton"),
    *("bacteria", "flagellates", "microzooplankton", "mesozooplankton"),
)


@dataclass(frozen=True)
class Target:
    """A measured value and the range that it should lie in."""

    name: str
    value: float
    low: float = -inf
    high: float = inf
    tuned: bool = True  # whether parameters were chosen with this row in view

    @property
    def wanted(self) -> str:
        if self.low == -inf or self.high == inf:
            return f"at most {self.high:g}" if self.high < inf else f"at least {self.low:g}"
        return f"{self.low:g} to {self.high:g}"

    @property
    def holds(self) -> bool:
        return bool(self.low <= self.value <= self.high)


def inside(data: xr.Dataset, box: tuple[float, ...]) -> xr.DataArray:
    return in_region(data, Region(**dict(zip(EDGES, box, strict=True))))


def months(series: xr.DataArray, *wanted: int) -> xr.DataArray:
    """The mean over some months."""
    return series.sel(time=series.time.dt.month.isin(wanted)).mean("time")


class Year:
    """One calendar year of a run, and the first day of the next."""

    def __init__(self, results: coupler.Results, year: int) -> None:
        self.plankton = results.plankton.sel(time=str(year))
        self.fish = results.fish.sel(species="anchovy", time=str(year))
        self.new_year = results.fish.sel(species="anchovy", time=f"{year + 1}-01-01").squeeze()
        self.sightings = results.individuals.set_coords("time")
        self.year = year
        plankton = self.plankton
        self.regions = {name: inside(plankton, box) for name, box in REGIONS.items()}
        self.shelves = xr.concat(list(self.regions.values()), "region").any("region")
        self.offshore = inside(plankton, OFFSHORE) & (plankton.sea_floor_depth > 300)

    def mean(self, name: str, where: xr.DataArray, depth: float) -> xr.DataArray:
        """A series of means by volume down to a depth. `where` may weight the columns as well as pick them."""
        volume = volume_between(self.plankton, 0, depth)
        if where.dtype != bool:
            volume = volume / volume.sum("depth") * self.plankton.cell_area
        return weighted_mean(self.plankton[name], (volume * where).fillna(0))

    def at_the_fish(self, name: str, depth: float, *wanted: int) -> float:
        return float(months(self.mean(name, months(self.fish.biomass_map, *wanted), depth), *wanted))


def peak_day(series: xr.DataArray) -> float:
    return float(series.idxmax("time").dt.dayofyear)


def plankton_targets(year: Year) -> list[Target]:
    meso = year.mean("mesozooplankton", year.shelves, 100)
    everywhere = year.plankton.sea_floor_depth > 0

    def in_june(where: xr.DataArray) -> float:
        return float(months(year.mean("mesozooplankton", where, 100), 6))

    lag = peak_day(meso) - peak_day(year.mean("phytoplankton", year.shelves, 100))
    surface = year.mean("chlorophyll", year.offshore, 5)
    profile = months(year.plankton.chlorophyll, 7, 8).where(year.offshore).mean(["lat", "lon"])
    production = (year.plankton.net_primary_production * year.plankton.cell_volume).mean("time").sum()
    return [
        Target("Mesozooplankton peak in the three regions, day of year (April to June)", peak_day(meso), 91, 181),
        Target("Its lag behind phytoplankton, days", lag, 15, 60),
        Target("Its value at the year's end over that in August", float(meso[-1] / months(meso, 8)), high=1),
        *(
            Target(f"June mesozooplankton, {name}, mg C m-3", in_june(where), 4, 20)
            for name, where in year.regions.items()
        ),
        Target("June mesozooplankton, plume, mg C m-3", in_june(inside(year.plankton, PLUME)), 4, 20),
        Target("June mesozooplankton, offshore, mg C m-3", in_june(year.offshore), 1, 5),
        Target(
            "Summer microzooplankton at the fish, mg C m-3", year.at_the_fish("microzooplankton", 30, 6, 7, 8), 3, 5
        ),
        Target(
            "October to December mesozooplankton at the fish, mg C m-3",
            year.at_the_fish("mesozooplankton", 100, 10, 11, 12),
            2,
            4,
        ),
        Target("Offshore surface chlorophyll, June to August, mg m-3", float(months(surface, 6, 7, 8)), 0.05, 0.2),
        Target("Offshore surface chlorophyll, March and April, mg m-3", float(months(surface, 3, 4)), 0.2, 0.8),
        Target("Depth of its summer maximum, m", float(profile.idxmax("depth")), 30, 120),
        Target("Net primary production, mg C m-2 d-1", float(production / year.plankton.cell_area.sum()), 100, 500),
        Target(
            "Scarcest group at its lowest, mg C m-3",
            min(float(year.mean(name, everywhere, 100).min()) for name in GROUPS),
            0.05,
        ),
    ]


def larval_growth(year: Year) -> float:
    """mm per day: the slope of length on age among the late larvae of June and July."""
    seen = year.sightings
    wanted = (seen.time.dt.year == year.year) & seen.time.dt.month.isin([6, 7]) & (seen.stage == 2)
    larvae = seen[["age", "length", "number"]].isel(sighting=np.flatnonzero(wanted))
    if larvae.sizes["sighting"] < 3:
        return np.nan
    return float(np.polyfit(larvae.age, larvae.length, 1, w=np.sqrt(larvae.number))[0])


def fish_targets(year: Year) -> list[Target]:
    fish, biomass = year.fish, year.fish.biomass / 1000
    eggs = fish.egg_production.rolling(time=7, center=True, min_periods=1).mean()
    spring = eggs.sel(time=eggs.time.dt.month > 1)
    weight, density = months(fish.weight, 6), months(fish.biomass_map, 6)
    area = fish.cell_area.fillna(0)
    second_year = fish.weight.sel(stage="age_2", time=fish.time.dt.month > 3)
    lightest = min(
        float(second_year.sel(time=second_year.time.dt.month > 8).min()), float(year.new_year.weight.sel(stage="age_2"))
    )
    heaviest = float(second_year.sel(time=second_year.time.dt.month < 10).max())
    adults = fish.numbers.sel(stage="age_1")
    over_deep = (density * area).where(fish.sea_floor_depth > 300).sum() / (density * area).sum()
    return [
        Target("June biomass, kt", float(months(biomass, 6)), 20, 80),
        Target("Biomass in June over that in March", float(months(biomass, 6) / months(biomass, 3)), 1),
        Target(
            "Biomass on 1 January over that in July", float(year.new_year.biomass / 1000 / months(biomass, 7)), high=1
        ),
        Target(
            "Spawning passes 5 % of its peak, day of year (25 April, +-21)",
            peak_day(spring > 0.05 * eggs.max()),
            94,
            136,
        ),
        Target("Spawning peak, day of year (15 May to 30 June)", peak_day(eggs), 135, 181),
        Target("November spawning, % of the peak", float(100 * months(eggs, 11) / eggs.max()), high=5),
        Target("December spawning, % of the peak", float(100 * months(eggs, 12) / eggs.max()), high=5),
        Target("Growth of late larvae, mm per day", larval_growth(year), 0.5, 1),
        Target("June weight at age 1, g", float(weight.sel(stage="age_1")), 6, 14),
        Target("June weight at age 2, g", float(weight.sel(stage="age_2")), 11, 24),
        Target("June weight at age 3, g", float(weight.sel(stage="age_3")), 14, 32),
        Target("Age 1 alive at the year's end, % of those in June", float(100 * adults[-1] / months(adults, 6)), 15),
        Target("Weight lost by age 2 in autumn and winter, %", 100 * (1 - lightest / heaviest), 2, 25),
        *(
            Target(
                f"June density over the domain's mean, {name}",
                float(density.weighted(area * where).mean() / density.weighted(area).mean()),
                1,
            )
            for name, where in year.regions.items()
        ),
        Target("June biomass over water deeper than 300 m, %", float(100 * over_deep), high=10, tuned=False),
    ]


def targets(results: coupler.Results, year: int) -> list[Target]:
    """Every target for one year. The run needs snapshots of its super-individuals in June and July."""
    one = Year(results, year)
    return plankton_targets(one) + fish_targets(one)
