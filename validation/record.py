"""What each thing that ships was made from, so that a test can tell when it is out of date.

The model is known by what it does in a few short runs, and not by its code, so a change that alters no result
outdates nothing.
"""

import hashlib
import json
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import coupler
from coupler.app.calibration.spec import read_spec
from coupler.config.presets import FITTED_PRESET, PRESET_FOLDER
from coupler.folder import write_whole

RECORD, RECORD_FORMAT = Path(__file__).with_name("record.json"), 1
TOLERANCE = 1e-6  # far above the rounding that differs between machines
NO_FISH = {"coupling.mode": "off"}
# The fit starts from the spun-up states, so they have its first guesses. With its result, each would outdate the other.
FIRST_GUESS = NO_FISH | {
    key: one.start for key, one in read_spec(FITTED_PRESET)[0].parameters.items() if key.startswith("plankton.")
}
_LONG_STEPS = {"time.step_minutes": 180}
_FEW = {"fish.caps": {"embryo": 30, "larva": 60, "juvenile": 30, "adult": 30}}
# In a column, pairs tie for merging, so a machine's rounding would choose among them and grow to 0.1 %.
_UNMERGED = {"fish.caps": {"embryo": 2000, "larva": 2000, "juvenile": 2000, "adult": 2000}}
_SMALL_SEA = _FEW | {"ocean.north_aegean": {"resolution": 0.3, "layers": 8}, "time.start": "2003-06-01"}
# The preset, the changes that make it what is meant, those that only make it quick, and the days.
PROBES: dict[str, tuple[str, dict[str, Any], dict[str, Any], int]] = {
    "plankton": ("north-aegean-general", NO_FISH, _SMALL_SEA | _LONG_STEPS, 10),
    "own plankton": ("north-aegean", NO_FISH, _SMALL_SEA | _LONG_STEPS, 10),
    "first guess": ("north-aegean", FIRST_GUESS, _SMALL_SEA | _LONG_STEPS, 10),
    "first guess in veros": ("north-aegean-dynamic", FIRST_GUESS, _LONG_STEPS | {"start.state": "north-aegean-3"}, 2),
    "station": ("station-l4", NO_FISH, _LONG_STEPS, 150),
    "veros": ("north-aegean-dynamic", NO_FISH, _LONG_STEPS | {"start.state": "north-aegean-3"}, 2),
    "anchovy": ("north-aegean", {}, _SMALL_SEA, 12),
    "life cycle": ("north-aegean", {}, _SMALL_SEA | _LONG_STEPS, 300),
    "column": ("column", {}, _FEW | _LONG_STEPS, 30),
    "biscay": ("station-biscay", {}, _FEW | _LONG_STEPS, 30),
    "held": ("north-aegean-assessed", {}, _SMALL_SEA | _LONG_STEPS, 20),
    "sardine": ("north-aegean-sardine", {}, _SMALL_SEA | _LONG_STEPS, 5),
    "two species": ("anchovy-sardine", {}, _UNMERGED | _LONG_STEPS, 300),
    "food chain": ("tagus-food-chain", {}, {}, 30),
    "growth": ("tagus-growth", {}, {}, 200),
    "amphipod": ("mondego-amphipod", {}, {}, 100),
}
_OF_WATER = ("nitrate", "phosphate", "chlorophyll", "microzooplankton", "mesozooplankton")
_OF_FISH = ("numbers", "weight", "egg_production", "catch")

Basis = dict[str, Any]


def digest(text: str | bytes) -> str:
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()[:12]


@cache
def probed(name: str) -> dict[str, Any]:
    """The preset's keys, and the means of a short run of it."""
    preset, meant, quick, days = PROBES[name]
    config = coupler.load_config(preset, meant)
    has_fish = config.coupling.mode != "off"
    keys = config.model_dump_json(exclude_defaults=True, exclude=None if has_fish else {"fish"})
    exact = {"output": {"precision": "double", "significant_bits": 0, "compress": False}, "checkpoint.days": 0}
    with (
        tempfile.TemporaryDirectory() as folder,
        coupler.run(config, folder, days=days, settings=quick | exact, quiet=True) as run,
    ):
        fields = [run.plankton[one] for one in _OF_WATER if one in run.plankton]
        fields += [run.fish[one] for one in _OF_FISH if one in run.fish and has_fish]
        means = [float(f"{field.fillna(0).mean().item():.9g}") for field in fields]
        if "biomass_map" in run.fish and has_fish:  # where the fish are
            means.append(float(f"{run.fish.biomass_map.fillna(0).std().item():.9g}"))
    return {"keys": digest(keys.replace(str(PRESET_FOLDER), "")), "means": means}


def basis_of(probes: Iterable[str], files: Iterable[str]) -> Basis:
    """`files` are patterns within configs/. Their comments do not count."""
    paths = [path for pattern in files for path in sorted(PRESET_FOLDER.glob(pattern))]
    return {name: probed(name) for name in probes} | {
        path.relative_to(PRESET_FOLDER).as_posix(): digest(
            repr(tomllib.loads(path.read_text(encoding="utf-8"))) if path.suffix == ".toml" else path.read_bytes()
        )
        for path in paths
    }


def changes(then: Basis, now: Basis) -> list[str]:
    """The probes and the files that differ."""
    return [name for name in then | now if not _is_alike(then.get(name), now.get(name))]


def _is_alike(then: Any, now: Any) -> bool:
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return then == now
    is_same_run = then["keys"] == now["keys"] and len(then["means"]) == len(now["means"])
    return is_same_run and bool(np.allclose(then["means"], now["means"], rtol=TOLERANCE, atol=0))


def read_record() -> dict[str, Any]:
    """By stage, its `basis` and its `passages`."""
    return json.loads(RECORD.read_text(encoding="utf-8"))["stages"] if RECORD.exists() else {}


def add_to_record(stage: str, basis: Basis, passages: Mapping[str, str]) -> None:
    stages = read_record() | {stage: {"basis": basis, "passages": dict(passages)}}
    text = json.dumps({"format_version": RECORD_FORMAT, "stages": stages}, indent=1, ensure_ascii=False, sort_keys=True)
    write_whole(RECORD, text + "\n")
