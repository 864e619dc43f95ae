"""The two species, in the column and in 3-D, for the table beside Gkanasos et al. (2019). Finished runs are reused."""

from concurrent.futures import ProcessPoolExecutor

from figures import months

import coupler

RUNS = {
    "anchovy-sardine": {"time.step_minutes": 60, "time.order": 1, "time.slow_minutes": 0, "output.plankton_days": 31},
    "north-aegean-sardine": {
        "time": {"end": "2017-01-01", "step_minutes": 180, "order": 1, "slow_minutes": 0},
        "output.plankton_days": 31,
    },
}


def summary(preset: str) -> str:
    """Biomass year by year, and the rest in the last."""
    run, lines = coupler.run(preset, f"runs/gkanasos/{preset}", settings=RUNS[preset], resume=True, quiet=True), []
    for species in run.fish.species.values:
        fish = run.fish.sel(species=species).isel(time=slice(-1))
        last = fish.sel(time=str(fish.time.dt.year.values[-1]), stage=[s for s in fish.stage.values if "age_" in s])
        eggs = last.egg_production.groupby("time.month").sum()
        capital = (last.capital_index * last.eggs_laid).sum("time") / last.eggs_laid.sum("time")
        lines += [
            f"{preset}, {species}",
            f"  yearly biomass, kt: {(fish.biomass.groupby('time.year').mean().values / 1000).round(1)}",
            f"  months with over 1 % of the eggs: {eggs.month.values[eggs > 0.01 * eggs.sum()]}",
            f"  capital index by age: {capital.values.round(2)}",
            f"  adults' ration: {float(last.ration.weighted(last.stage_biomass).mean()):.3f}",
            f"  June weight by age, g: {months(last.weight, 6).values.round(1)}",
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(summary, RUNS), sep="\n")
