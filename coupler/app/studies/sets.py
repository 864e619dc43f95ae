"""The parameter sets that a study runs under: those that ship, a user's table, or a screening of ranges."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from coupler.app.studies.manifest import ParameterSet, SetKind
from coupler.app.studies.sensitivity import morris_design
from coupler.app.studies.spec import Sets
from coupler.config.keys import flattened
from coupler.config.presets import EARLIER_SETS, FITTED_PRESET, SHIPPED_SETS
from coupler.config.reading import load_config
from coupler.config.schema import Config
from coupler.config.sets import MOST_SETS, Values, read_sets
from grids.core.errors import InputError

USUAL_TRAJECTORIES = 6
_OF_THE_MODEL = ("ocean", "plankton", "fish", "coupling")
_OF_THE_AEGEAN = ("ocean.", "plankton.strait.")  # fitted along with the biology, but no use in another sea
_MODELS = ("ersem", "npzd", "prescribed")


class Chosen(NamedTuple):
    kind: SetKind
    sets: list[ParameterSet]
    base: Config
    origin: str

    def config_of(self, one: ParameterSet) -> Config:
        """The base under a set."""
        return load_config(self.base, one.values, origin=f"{self.origin}, set {one.name}")


def chosen_sets(wanted: Sets, path: Path, base: Config, given: Collection[str]) -> Chosen | None:
    """`path` is the study's, and `given` the keys that its settings or the command line change."""
    kind: SetKind
    if wanted.ranges:
        kind, origin, sets = "screened", f"{path}: sets.ranges", _screened(wanted, path)
    elif wanted.file or wanted.count:
        kind, origin = ("table", wanted.file) if wanted.file else ("shipped", "the sets that ship")
        table = read_sets(Path(wanted.file)) if wanted.file else _shipped(base)
        if wanted.count > len(table):
            raise InputError(
                f"{wanted.count} sets are asked for, but there are only {len(table)} in {origin}. "
                "Ask for fewer, or make more with gavros calibrate --sets."
            )
        sets = [ParameterSet(name=name, values=values) for name, values in table.items()][: wanted.count or None]
    else:
        return None
    for key in sets[0].values:
        if problem := _unfit(key, base, given):
            raise InputError(f"{origin}: {key} {problem}.")
    return Chosen(kind, sets, base, origin)


def _unfit(key: str, base: Config, given: Collection[str]) -> str:
    table, part, *_ = [*key.split("."), ""]
    if table not in _OF_THE_MODEL and table in type(base).model_fields:
        return f"is no parameter of the model. A set can change keys of: {', '.join(_OF_THE_MODEL)}"
    if table == "plankton" and part in _MODELS and part != base.plankton.model:
        return f'would change nothing, since plankton.model is "{base.plankton.model}". Remove it'
    if key in given:
        return "is given by each set, and also by --set or `settings`. Remove one of them"
    return ""


def _shipped(base: Config) -> dict[str, Values]:
    """A configuration of an earlier format has the sets that shipped with that."""
    is_earlier, is_aegean = base.format_version < 3, base.ocean.is_aegean
    table = read_sets(EARLIER_SETS if is_earlier else SHIPPED_SETS)
    keys = [key for key in next(iter(table.values())) if is_aegean or not key.startswith(_OF_THE_AEGEAN)]
    # Other seas have the general plankton, and the North Aegean has mesozooplankton of its own.
    presets = [load_config(name, {"format_version": 2} if is_earlier else {}) for name in (FITTED_PRESET, "regional")]
    ours, *shipped = (flattened(config.model_dump()) for config in (base, *presets))
    differing = [key for key in ("plankton.model", *keys) if all(ours.get(key) != one[key] for one in shipped)]
    if differing or base.fish.stocks.keys() != {"anchovy"}:
        raise InputError(
            f"The sets that ship are for the biology of the preset {FITTED_PRESET}, and this configuration has "
            f"{f'another {differing[0]}' if differing else 'other species'}. Make sets for it with gavros calibrate "
            "--sets and pass them with --sets-file, or screen `sets.ranges` in a study."
        )
    # The Aegean's mesozooplankton would starve in a poorer sea, so a set changes another sea's in proportion.
    factors = {key: ours[key] / shipped[0][key] for key in keys if key.startswith("plankton.ersem.") and not is_earlier}
    return {
        name: {key: float(f"{values[key] * factors[key]:.4g}") if key in factors else values[key] for key in keys}
        for name, values in table.items()
    }


def _screened(wanted: Sets, path: Path) -> list[ParameterSet]:
    length = len(wanted.ranges) + 1
    trajectories = max(2, math.ceil(wanted.count / length)) if wanted.count else USUAL_TRAJECTORIES
    if trajectories * length > MOST_SETS:
        raise InputError(f"{path}: sets.ranges make over {MOST_SETS:,} sets. Screen fewer, or lower sets.count.")
    return [
        ParameterSet(
            name=str(number),
            values={
                key: unknown.rounded(share)
                for (first, unknown), share in zip(wanted.ranges.items(), shares, strict=True)
                for key in (first, *unknown.also)
            },
            shares=dict(zip(wanted.ranges, shares, strict=True)),
        )
        for number, shares in enumerate(morris_design(len(wanted.ranges), trajectories).tolist(), 1)
    ]
