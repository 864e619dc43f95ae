"""Does holding a stock give the right effect? python validation/holding.py [twin] [oceans]

`twin` makes an assessment from each of two runs that differ in the eggs' mortality, and holds both to both. `oceans`
holds both North Aegeans to the assessment that ships. Finished runs are reused.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import xarray as xr

import gavros

OUT = Path("runs/holding").resolve()
QUICK = {"time.step_minutes": 60, "time.order": 1, "time.slow_minutes": 0, "output.plankton_days": 31}
ANCHOVY = "fish.species.anchovy"
EGG_MORTALITIES = {"many": 0.4, "few": 0.8}  # per day; the preset has the first
AGES = {1: ("juvenile", "age_1"), 2: ("age_1", "age_2"), 3: ("age_2", "age_3")}  # before and after 1 March


def study(name: str, config: str, members: dict[str, dict[str, object]], settings: dict[str, object]) -> xr.Dataset:
    """Each member is held by itself, if it is held, and compared with a sea without fish from the second year on."""
    OUT.mkdir(parents=True, exist_ok=True)
    lines = ['reference = "off"', "replay = false", "settling_days = 365", 'members.off.coupling.mode = "off"']
    for member, changes in members.items():
        lines += [f"[members.{member}]", *(f"{key} = {value!r}" for key, value in changes.items())]
    (OUT / f"{name}.toml").write_text("\n".join(lines))
    gavros.study(OUT / f"{name}.toml", OUT / name, config=config, settings=QUICK | settings, resume=True, quiet=True)
    return gavros.compare(OUT / name)


def fish_of(name: str, member: str) -> xr.Dataset:
    return gavros.open_results(OUT / name / member).fish.sel(species="anchovy")


def tell(name: str, impact: xr.Dataset) -> None:
    for member in impact.member.values[impact.member != "off"]:
        effect = impact.overall_change.sel(member=member, quantity="mesozooplankton").isel(region=0, depth_range=0)
        fish = fish_of(name, member)
        biomass, recruits = fish.biomass[366:].mean() / 1e3, on_new_year(fish).numbers.sel(stage="juvenile") / 1e9
        added = float(fish.added_biomass.sum()) if "added_biomass" in fish else 0.0
        print(f"{name}, {member}: mesozooplankton {100 * effect:+.2f} %, {biomass:.1f} kt, {added:.0f} t added", end="")
        print(f", 1e9 recruits {np.round(recruits.values, 2)}")


def on_new_year(fish: xr.Dataset) -> xr.Dataset:
    return fish.isel(time=fish.time.dt.dayofyear == 1)


def write_assessment(fish: xr.Dataset, path: Path) -> None:
    """As an assessment without error would be: numbers on 1 January, and each year's deaths shared between F and M."""
    rows = [["year", "age", "numbers (fish)", "weight (g)", "fishing_mortality", "natural_mortality"]]
    new_years = on_new_year(fish)
    for place, year in enumerate(new_years.time.dt.year.values.tolist()):
        for age, (before, after) in AGES.items():
            start, rates = new_years.isel(time=place).sel(stage=before), ["", ""]
            if place + 1 < new_years.sizes["time"]:
                rates = list(yearly_rates(fish, year, before, after))
            rows.append([year, age, float(start.numbers), float(start.weight), *rates])
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def yearly_rates(fish: xr.Dataset, year: int, before: str, after: str) -> tuple[float, float]:
    """F and M of one class: the sum of each day's deaths over the fish that began the day."""
    hazard = -np.log1p(-(fish.losses / fish.numbers.shift(time=1)).clip(max=0.5))
    parts = ((before, f"{year}-01-02", f"{year}-03-01"), (after, f"{year}-03-02", f"{year + 1}-01-01"))
    total = sum(hazard.sel(stage=stage, time=slice(first, last)).sum("time") for stage, first, last in parts)
    return float(total.sel(cause="catch")), float(total.sel(cause=["natural", "starvation"]).sum())


def twin() -> None:
    models = {name: {f"{ANCHOVY}.embryo.mortality": value} for name, value in EGG_MORTALITIES.items()}
    tell("free", study("free", "north-aegean-coarse", models, {}))
    members = {}
    for truth in models:
        write_assessment(fish_of("free", truth), OUT / f"{truth}.csv")
        table = {f"{ANCHOVY}.assessment.file": f"{truth}.csv"}
        members |= {f"{name}-as-{truth}": changes | table for name, changes in models.items()}
    tell("held", study("held", "north-aegean-coarse", members, {}))


def oceans() -> None:
    dynamic = {"ocean.source": "north-aegean-dynamic", "start.state": "north-aegean-dynamic"}
    for name, settings in (("idealised", {}), ("veros", dynamic)):
        tell(name, study(name, "north-aegean-assessed", {"held": {}}, settings))
    one, other = (fish_of(name, "held").numbers for name in ("idealised", "veros"))
    for month in (1, 7):
        ratio = (other / one).isel(time=(one.time.dt.month == month) & (one.time.dt.day == 1), stage=slice(3, None))
        print(
            f"Numbers under Veros over the idealised, 1/{month}:", ratio.round(3).to_pandas().dropna(axis=1), sep="\n"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("twin", "oceans"):
        {"twin": twin, "oceans": oceans}[part]()
