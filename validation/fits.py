"""Make what ships in configs/: the spun-up states, the fitted values and the sets."""

import csv
import shutil
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from pathlib import Path

import numpy as np
import tomlkit

import coupler
from coupler.app.calibration.problem import CALIBRATION_FORMAT
from coupler.app.calibration.results import site_file
from coupler.app.calibration.search import CANDIDATES, SETS, TRIALS
from coupler.app.calibration.sites import pose_sites
from coupler.app.calibration.spec import read_spec
from coupler.config.keys import flattened
from coupler.config.presets import (
    DATA_FOLDER,
    FITTED_PRESET,
    GENERAL_PLANKTON,
    PRESET_FOLDER,
    SHIPPED_SETS,
    SHIPPED_STATES,
)
from coupler.config.schema import Config
from coupler.config.sets import read_sets
from coupler.folder import CHECKPOINT
from coupler.restart.spin_up import write_compact_state
from grids.core.errors import RunError
from grids.space.clock import DAYS_PER_YEAR
from validation.passages import Passages, extent, number, table
from validation.record import FIRST_GUESS

ANCHOVY, SARDINE, SETS_SPEC = "fish.species.anchovy.", "fish.species.sardine.", "north-aegean-sets"
CLARITY, MIXING = "plankton.light.water_attenuation", "ocean.mixing.background_diffusivity"
SPIN_UP = FIRST_GUESS | {
    "start.state": "",
    "time": {"start": "1991-01-01", "end": "2003-01-01", "step_minutes": 180},
    "output.plankton_days": 31,
}


def _spin_up(folder: Path, preset: str) -> None:
    run = coupler.run(preset, folder / preset, settings=SPIN_UP, resume=True, quiet=True)
    write_compact_state(run.folder / CHECKPOINT, DATA_FOLDER / SHIPPED_STATES[coupler.load_config(preset).start.state])


def states(folder: Path) -> Passages:
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(partial(_spin_up, folder), (FITTED_PRESET, "north-aegean-dynamic")))
    return {}


def write_values(values: Mapping[str, float], files: Mapping[str, Path]) -> None:
    """Each goes into the file of the first prefix that its key has, in place of the value there. Comments stay."""
    documents = {path: tomlkit.parse(path.read_text(encoding="utf-8")) for path in files.values()}
    for key, value in values.items():
        prefix, path = next((prefix, path) for prefix, path in files.items() if key.startswith(prefix))
        *tables, name = key.removeprefix(prefix).split(".")
        within = reduce(lambda outer, inner: outer.get(inner, {}), tables, documents[path])
        if name not in within:
            raise coupler.InputError(f"{path} has no {key}. Add it, with a comment that it is fitted.")
        if value not in (within[name], [within[name]]):  # so that a fit which repeats leaves the file as it was
            within[name] = value
    for path, document in documents.items():
        path.write_text(tomlkit.dumps(document), encoding="utf-8")


def fit(spec: str, folder: Path, files: Mapping[str, str]) -> dict[str, float]:
    """Calibrates, and writes the result into those files of configs/."""
    fitted, keys = flattened(coupler.calibrate(spec, folder / spec, resume=True).model_dump()), read_spec(spec)[0]
    values = keys.changes([np.asarray(fitted[key]).item() for key in keys.parameters])  # a load is a list of one
    write_values(values, {prefix: PRESET_FOLDER / name for prefix, name in files.items()})
    return values


def general(folder: Path) -> Passages:
    """What the sites share goes into the general preset, and the North Aegean's own values into that sea's two."""
    coupler.calibrate(GENERAL_PLANKTON, folder / GENERAL_PLANKTON, resume=True)
    spec, sea = read_spec(GENERAL_PLANKTON)[0], "north-aegean"
    fitted = flattened(coupler.load_config(folder / GENERAL_PLANKTON / site_file(sea)).model_dump())
    own = {key: fitted[key] for key in spec.sites[sea].parameters}
    write_values(
        spec.changes([fitted[key] for key in spec.parameters]), {"": PRESET_FOLDER / f"{GENERAL_PLANKTON}.toml"}
    )
    write_values({key: own[key] for key in (CLARITY, MIXING)}, {"": PRESET_FOLDER / f"{FITTED_PRESET}.toml"})
    write_values({key: own[key] for key in own.keys() - {MIXING}}, {"": PRESET_FOLDER / "north-aegean-general.toml"})
    return {}


def anchovy(folder: Path) -> Passages:
    values = fit(FITTED_PRESET, folder, {ANCHOVY: "species/anchovy.toml", "": f"{FITTED_PRESET}.toml"})
    before = flattened(Config().model_dump()) | flattened(
        coupler.load_config("north-aegean-general").model_dump(include={"plankton"})
    )
    rows = [
        [
            f"`{key.removeprefix(ANCHOVY).removeprefix('plankton.').removeprefix('ersem.')}`"
            + ", and the adults'" * bool(one.also),
            f"{number(one.low)} to {number(one.high)}",
            number(values[key]) + ", at a bound" * one.is_near_a_bound(values[key]),
            "" if key.startswith(f"{ANCHOVY}mortality") else number(np.asarray(before[key]).item()),
        ]
        for key, one in read_spec(FITTED_PRESET)[0].parameters.items()
    ]
    with (folder / FITTED_PRESET / CANDIDATES).open(encoding="utf-8") as file:
        misfits = [float(row["misfit"]) for row in csv.DictReader(file) if row["full"] == "1"]
    return {
        "values": table(["Key", "Bounds", "Fitted", "The paper's, or the general plankton's"], rows),
        "misfit": f"from {misfits[0]:.2f} to {min(misfits):.2f}",
    }


def sardine(folder: Path) -> Passages:
    fit("north-aegean-sardine", folder, {ANCHOVY: "species/anchovy-2019.toml", SARDINE: "species/sardine.toml"})
    return {}


def two_species(folder: Path) -> Passages:
    fit("anchovy-sardine", folder, {"": "anchovy-sardine.toml"})
    return {}


def sets(folder: Path) -> Passages:
    coupler.calibrate(SETS_SPEC, folder / SETS_SPEC, resume=True)
    sites, found = pose_sites(SETS_SPEC, CALIBRATION_FORMAT, None, [])[0], read_sets(folder / SETS_SPEC / SETS)
    if len(found) < sites.spec.sets.count:
        raise RunError(f"Only {len(found)} sets were found. Raise sets.waves in the spec {SETS_SPEC}.")
    shutil.copyfile(folder / SETS_SPEC / SETS, SHIPPED_SETS)
    trials = [
        sites.trial("", [values[key] for key in sites.unknowns], folder / SETS_SPEC / TRIALS).outcome()
        for values in found.values()
    ]
    modelled = np.array([trial.modelled for trial in trials])

    def of(note: str) -> np.ndarray:
        return modelled[:, [seen.note.startswith(note) for seen in sites.observations]]

    rows = [
        ["June stock in years 6 to 8, kt", extent(of("Surveyed June stock") / 1e3, ".0f")],
        ["Eggs' mortality, a day", extent((values[f"{ANCHOVY}embryo.mortality"] for values in found.values()), ".2f")],
        [
            "Early larvae that survive a day in June, %",
            extent(100 * np.exp(-of("Early larvae's") / DAYS_PER_YEAR), ".0f"),
        ],
        ["Recruits on 1 January, billions", extent(of("Recruits") / 1e9, ".1f")],
        *(
            [f"The Dardanelles' labile {name}, mmol m⁻³", extent((one[key] for one in found.values()), ".2g")]
            for name in ("nitrogen", "phosphorus")
            for key in [f"plankton.strait.organic_{name}"]
        ),
        ["Misfit", extent((trial.misfit for trial in trials), ".2f")],
    ]
    return {"spans": table([f"In the {len(found)} sets", "From least to most"], rows)}
