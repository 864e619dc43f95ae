"""Twin trials of the range: does it hold an effect that is known, from noisy observations made up in a column?

In each trial the true parameters are drawn from the bounds. python validation/range_twins.py [DIR]; it can be resumed.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.stats import qmc

import coupler
from coupler.app.observations.measuring import Gauge
from coupler.app.observations.periods import Span
from coupler.app.observations.reading import read_observations
from coupler.app.studies.means import start_of
from coupler.config.bounds import Unknown
from coupler.config.sets import as_table

TRIALS, SETS, SETS_OF_THE_BOUNDS = 10, 20, 40
GRAZERS, STAGES = "plankton.ersem.mesozooplankton", "fish.species.anchovy.stages"
BOUNDS = {
    f"{GRAZERS}.closure_mortality": Unknown(low=0.002, high=0.025),
    f"{GRAZERS}.half_saturation": Unknown(low=6, high=40),
    f"{GRAZERS}.efficiency": Unknown(low=0.3, high=0.6),
    "plankton.ersem.light_slope": Unknown(low=1.2, high=4),
    f"{STAGES}.juvenile.half_saturation": Unknown(low=0.04, high=0.25),
    f"{STAGES}.age_1.half_saturation": Unknown(low=0.07, high=0.3),
}
SETTINGS = """
[settings]
time = { start = 2003-03-01, end = 2003-07-01, step_minutes = 180, order = 1, slow_minutes = 0 }
fish.caps = { embryo = 30, larva = 100, juvenile = 50, adult = 50 }
"""
# The quantity, the stage, the month, and the standard deviation of the logarithm.
SURVEY = [
    *(("mesozooplankton", "", month, 0.15) for month in (3, 4, 5, 6)),
    *(("chlorophyll", "", month, 0.15) for month in (3, 4, 5, 6)),
    ("mesozooplankton_ration", "", 5, 0.15),
    ("ration", "", 6, 0.1),
    ("weight", "juvenile", 5, 0.05),
    ("weight", "age_1", 6, 0.05),
]


def table_of(shares: np.ndarray, path: Path) -> Path:
    sets = [{key: BOUNDS[key].rounded(share) for key, share in zip(BOUNDS, row, strict=True)} for row in shares]
    path.write_text(as_table(list(BOUNDS), [(values, 0.0) for values in sets]))
    return path


def effects(folder: Path, table: Path, name: str) -> xr.Dataset:
    """On mesozooplankton, in per cent."""
    coupler.study(folder / "study.toml", folder / name, sets_file=table, resume=True, quiet=True)
    impact = coupler.compare(folder / name).sel(member="fish", quantity="mesozooplankton").squeeze()
    return 100 * impact[["overall_change", "overall_change_low", "overall_change_high", "overall_change_by_set"]]


def observe(truth: Path, path: Path, chance: np.random.Generator) -> None:
    def write(values: np.ndarray) -> None:
        rows = [
            f"{name},{stage},{month},{value},{100 * error:g}%"
            for (name, stage, month, error), value in zip(SURVEY, values, strict=True)
        ]
        path.write_text("\n".join(["quantity,stage,months,value,error", *rows]))

    write(np.ones(len(SURVEY)))
    with coupler.Results(truth, decode_times=False) as run:
        span = Span(start_of(run.plankton), float(run.fish.time[-1]))
        exact = Gauge(run, span).all(read_observations(path, span))
    write(exact * np.exp(chance.normal(0, [error for *_, error in SURVEY])))


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    members = 'reference = "off"\nmembers = { fish = {}, off.coupling.mode = "off" }\nspin_up.days = 0'
    (folder / "study.toml").write_text(f'config = "aegean-column"\n{members}{SETTINGS}')
    chance = np.random.default_rng(1)
    truths = effects(folder, table_of(chance.random((TRIALS, len(BOUNDS))), folder / "truths.csv"), "truths")
    print("| Trial | True, % | Median | Range | Sets | Holds |\n|---|---|---|---|---|---|", flush=True)
    held, widths = 0, []
    for trial, true in enumerate(truths.overall_change_by_set.values, 1):
        observe(folder / f"truths/fish_set-{trial}", folder / f"survey-{trial}.csv", chance)
        spec = [
            f'config = "aegean-column"\nobservations = "survey-{trial}.csv"\noptimiser.seed = {trial}\nsets.waves = 4'
        ]
        spec += [f'parameters."{key}" = {{ low = {one.low}, high = {one.high} }}' for key, one in BOUNDS.items()]
        (folder / "spec.toml").write_text("\n".join(spec) + SETTINGS)
        coupler.calibrate(folder / "spec.toml", folder / f"fit-{trial}", sets=SETS, resume=True, quiet=True)
        found = effects(folder, folder / f"fit-{trial}/sets.csv", f"range-{trial}")
        median, low, high = (float(found[f"overall_change{end}"]) for end in ("", "_low", "_high"))
        held, widths = held + (low <= true <= high), [*widths, high - low]
        cells = f"{true:.1f} | {median:.1f} | {low:.1f} to {high:.1f} | {found.sizes['set']}"
        print(f"| {trial} | {cells} | {'yes' if low <= true <= high else 'no'} |", flush=True)
    even = qmc.LatinHypercube(len(BOUNDS), seed=1).random(SETS_OF_THE_BOUNDS)
    wide = effects(folder, table_of(even, folder / "bounds.csv"), "bounds")
    low, high = float(wide.overall_change_low), float(wide.overall_change_high)
    print(f"The range holds the truth in {held} of {TRIALS}. It is {np.median(widths):.1f} points wide at the median.")
    print(f"The bounds alone give {low:.1f} to {high:.1f} %, which is {high - low:.1f} points.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "runs/range-twins"))
