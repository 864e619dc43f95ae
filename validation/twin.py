"""Make up observations from a column with known half-saturations, and fit them again from a distant start."""

import tempfile
from pathlib import Path

import numpy as np

import coupler

STAGES = "fish.species.anchovy.stages"
FACTORS = {"early_larva": 1.2, "late_larva": 1.3, "juvenile": 1.2, "age_1": 0.9, "age_2": 0.8}  # on the preset's
SETTINGS = {
    "time.end": "2003-11-01",
    "time.step_minutes": 180,
    "time.order": 1,
    "fish.caps.embryo": 30,
    "fish.caps.larva": 100,
}


def observations(results: coupler.Results) -> str:
    """Each stage's mean size on one day of each month in which it is common, to within 2 %."""
    fish, lines = results.fish.sel(species="anchovy"), ["quantity,stage,start,value,error"]
    for stage in FACTORS:
        quantity, series = "length" if "larva" in stage else "weight", fish.sel(stage=stage)
        common = series.sel(time=(series.time.dt.day == 15) & (series.numbers > 0.05 * series.numbers.max()))
        for date, value in common[quantity].to_series().items():
            lines.append(f"{quantity},{stage},{date:%Y-%m-%d},{value},{0.02 * value}")
    return "\n".join(lines)


def main(folder: Path) -> None:
    preset = coupler.load_config("aegean-column").fish.species["anchovy"].stages
    truth = {
        f"{STAGES}.{stage}.half_saturation": preset[stage].half_saturation * factor for stage, factor in FACTORS.items()
    }
    made_up = coupler.run("aegean-column", folder / "truth", settings=SETTINGS | truth, quiet=True)
    (folder / "made-up.csv").write_text(observations(made_up))
    starts = np.array(list(truth.values())) * [0.4, 2, 0.4, 0.4, 2]
    spec = [
        'config = "aegean-column"',
        'observations = "made-up.csv"',
        "optimiser = {generations = 50, population = 8}",
    ]
    spec += [f"settings.{key} = {value!r}" for key, value in SETTINGS.items()]
    for (key, value), start in zip(truth.items(), starts, strict=True):
        spec.append(f'parameters."{key}" = {{low = {value / 5}, high = {value * 3}, start = {start}}}')
    (folder / "twin.toml").write_text("\n".join(spec))
    fitted = coupler.calibrate(folder / "twin.toml", folder / "fit").fish.species["anchovy"].stages
    print("| Half-saturation, g m-3 | True | Start | Fitted | Error |\n|---|---|---|---|---|")
    for stage, value, start in zip(FACTORS, truth.values(), starts, strict=True):
        found = fitted[stage].half_saturation
        print(f"| {stage} | {value:.4g} | {start:.4g} | {found:.4g} | {found / value - 1:+.1%} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
