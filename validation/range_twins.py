"""Twin trials of the range: does it hold an effect that is known, from noisy observations made up in a column?

Half of the truths have few deaths early in life, and half have many. Their other parameters are drawn from the bounds
of the sets that ship, but for the later mortality, which takes each towards a stock of the usual size. A truth whose
year class fails is drawn again.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import tomlkit
import xarray as xr

import coupler
from coupler.app.calibration.search import SETS
from coupler.app.calibration.spec import Spec, read_spec
from coupler.app.observations.measuring import Gauge
from coupler.app.observations.observation import Measure, When
from coupler.app.observations.periods import Span
from coupler.app.studies.means import start_of
from coupler.app.studies.ranges import plausible_range
from coupler.config.presets import FITTED_PRESET
from coupler.config.sets import read_sets
from validation.effects import ANCHOVY, LONG_STEPS, MESOZOOPLANKTON, NO_FISH, effect, finished
from validation.fits import SETS_SPEC
from validation.passages import Passages, number, table

TRIALS, ENDS, STOCK, HALVINGS = 10, (0.03, 0.97), 30e3, 5  # the ends are shares of the span; t
FEWEST_RECRUITS, WAVES = 1e9, (8, 12, 16)  # more waves are taken while too few sets fit, as a user is told to
SETTINGS = LONG_STEPS | {"time.end": "2004-07-01", "output.plankton_days": 31, "checkpoint.days": 0}
SETTINGS |= {"fish.caps": {"embryo": 30, "larva": 100, "juvenile": 50, "adult": 30}}
# The bounds of the sets are for the North Aegean's mesozooplankton.
SETTINGS[MESOZOOPLANKTON] = coupler.load_config(FITTED_PRESET).plankton.ersem.mesozooplankton.model_dump(
    include={"diet", "closure_doubling", "max_ingestion", "half_saturation", "efficiency", "closure_mortality"}
)
SETTLING, LATER = 182, [f"{ANCHOVY}.mortality.late_larva", f"{ANCHOVY}.mortality.juvenile"]
# The quantity, the stage, the month, and the standard deviation of the logarithm. None counts the eggs or the larvae.
SURVEY = [
    *(("mesozooplankton", "", month, 0.15) for month in (3, 6, 9, 12)),
    ("mesozooplankton_ration", "", 5, 0.15),
    ("biomass", "", 6, 0.1),
    ("recruits", "", 1, 0.3),
    ("ration", "adults", 6, 0.1),
    ("weight", "age_1", 6, 0.05),
    ("individual_growth", "late_larva", 8, 0.1),
]


def measured(run: Path, quantity: str, stage: str, month: int) -> float:
    with coupler.Results(run, decode_times=False) as results:
        span = Span(start_of(results.fish), float(results.fish.time[-1]), SETTLING)
        return Gauge(results, span).value(Measure(quantity, stage=stage, when=When(months=(month,))))


def effect_under(folder: Path, values: dict[str, float]) -> float:
    on, off = (finished(folder / str(len(mode)), "column", SETTINGS | values | mode) for mode in ({}, NO_FISH))
    return effect(on, off, "mesozooplankton", None, SETTLING)


def truth_of(trial: int, spec: Spec, folder: Path, chance: np.random.Generator) -> dict[str, float]:
    shares = dict(zip(spec.parameters, chance.uniform(0.15, 0.85, len(spec.parameters)).tolist(), strict=True))
    shares |= dict.fromkeys(spec.sets.span, ENDS[trial % 2])
    later = 0.5
    for halving in range(HALVINGS):
        shares |= dict.fromkeys(LATER, later)
        values = spec.changes([one.rounded(shares[key]) for key, one in spec.parameters.items()])
        run = finished(folder / f"truth {halving}", "column", SETTINGS | values)
        later += np.sign(measured(run, "biomass", "", 6) - STOCK) / 2 ** (halving + 2)
    has_bred = measured(run, "recruits", "", 1) > FEWEST_RECRUITS
    return values if has_bred else truth_of(trial, spec, folder / "again", chance)


def one_trial(spec: Spec, folder: Path, trial: int) -> tuple[str, float, list[float]]:
    """The truth's deaths early in life, its effect, and each set's."""
    folder, chance = folder / f"twin {trial}", np.random.default_rng(trial)
    true = effect_under(folder / "truth", truth_of(trial, spec, folder, chance))
    seen = [measured(folder / "truth/0", *row[:3]) * np.exp(chance.normal(0, row[3])) for row in SURVEY]
    rows = [
        f"{name},{stage},{month},{value},{100 * error:g}%"
        for (name, stage, month, error), value in zip(SURVEY, seen, strict=True)
        if np.isfinite(value)  # larvae that are not there have no growth to measure
    ]
    (folder / "survey.csv").write_text("\n".join(["quantity,stage,months,value,error", *rows]))
    own = {"config": "column", "observations": "survey.csv", "settling_days": SETTLING, "settings": SETTINGS}
    own |= spec.model_dump(include={"parameters", "sets"}, exclude_defaults=True) | {"optimiser": {"seed": trial}}
    for waves in WAVES:
        (folder / "spec.toml").write_text(tomlkit.dumps(own | {"sets": own["sets"] | {"waves": waves}}))
        coupler.calibrate(folder / "spec.toml", folder / "fit", resume=True, workers=1, quiet=True)
        if len((folder / "fit" / SETS).read_text().splitlines()) > spec.sets.count:
            break
    effects = [effect_under(folder / name, values) for name, values in read_sets(folder / "fit" / SETS).items()]
    return ("Few", "Many")[trial % 2], true, effects


def twins(folder: Path) -> Passages:
    spec = read_spec(SETS_SPEC)[0]
    of_a_column = {
        key: one for key, one in spec.parameters.items() if not key.startswith(("ocean.", "plankton.strait."))
    }
    with ProcessPoolExecutor() as pool:
        found = list(
            pool.map(partial(one_trial, spec.model_copy(update={"parameters": of_a_column}), folder), range(TRIALS))
        )
    rows, held = [], 0
    for deaths, true, effects in sorted(found):
        low, high = map(float, plausible_range(xr.DataArray(effects, dims="set")))
        held += low <= true <= high
        cells = number(true, ".1f"), f"{number(low, '.1f')} to {number(high, '.1f')}", len(effects)
        rows.append([deaths, *cells, "yes" if low <= true <= high else "**no**"])
    heading = ["Deaths early in life", "True effect, %", "Range", "Sets", "Holds"]
    return {"table": table(heading, rows), "held": f"{held} of {TRIALS}"}
