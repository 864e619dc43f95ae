"""What to fit, and to what."""

import math
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from coupler.config.bounds import Unknown
from coupler.config.keys import flattened
from coupler.config.mistakes import Layer, explain
from coupler.config.presets import SPEC_FOLDER, as_shipped, calibration_names, preset_names
from coupler.config.reading import load_config, read_toml
from coupler.config.schema import Config
from coupler.config.sets import MOST_SETS
from grids.core.arrays import Floats
from grids.core.errors import InputError, listed
from grids.core.parameters import Section, merged, parameter

FEWEST_RUNS, SPARE_STRANDS = 12, 0.2
_OF_A_SITE = (
    "ocean.",
    *(f"plankton.{table}" for table in ("supply", "initial", "boundary", "strait", "river", "atmosphere")),
    *(f"plankton.light.{key}" for key in ("water_attenuation", "attenuation_map", "turbidity", "silt")),
    "plankton.seabed.buried_share",
)


class Optimiser(Section):
    """How to search."""

    method: Literal["cma-es", "gauss-newton"] = parameter(
        "cma-es", "", "An evolution strategy; or steps down the slopes, which need fewer runs from a fair first guess"
    )
    generations: int = parameter(30, "1", "Most generations; raise it and --resume to go on", ge=1, le=100_000)
    population: int = parameter(
        8, "1", "Candidates in each, or steps tried; best a multiple of the cores", ge=4, le=10_000
    )
    spread: float = parameter(
        0.25, "1", "How far the first ones stray, or slopes are taken over, as a share of the bounds", gt=0, le=1
    )
    seed: int = parameter(1, "", "Seed of the search", ge=0, lt=2**32)
    aim_inside: float = parameter(0.0, "1", "Errors by which to keep inside each range, up to its middle", ge=0)
    rounds: int = parameter(1, "1", "Times that gauss-newton tries `population` steps on the same slopes", ge=1, le=100)
    restraint: float = parameter(
        0.0, "1", "Misfit that a parameter adds by straying from its first guess across all its bounds", ge=0
    )
    least_gain: float = parameter(
        0.0, "1", "Share of the first guess's misfit that a candidate must remove to take its place", ge=0, lt=1
    )
    keeps_ranges: bool = parameter(False, "", "A candidate cannot win if it leaves a range that the first guess is in")

    def penalty(self, shares: Floats, guess: Floats) -> float:
        """What the `restraint` adds to a misfit."""
        return self.restraint * float(((shares - guess) ** 2).sum())


class Sets(Section):
    """Many sets of parameters that fit, in place of the one best. The seed is the optimiser's."""

    count: int = parameter(0, "1", "Sets wanted; 0, search for the best. --sets sets it", ge=0, le=MOST_SETS)
    waves: int = parameter(5, "1", "Rounds of runs; raise it and --resume if too few sets fit", ge=2, le=1000)
    runs: int | None = parameter(
        None,
        "1",
        "Runs in a wave, and without `span` twice that in the first; unset, from the parameters and `count`",
        ge=4,
        le=1000,
    )
    spread: float = parameter(
        1.0, "1", "How far the first wave strays from the first guess, as a share of the bounds", gt=0, le=1
    )
    span: list[str] = parameter(
        [], "", "Of the `parameters`, those that the sets take evenly and together from their low bounds to their high"
    )

    def runs_for(self, unknowns: int) -> int:
        """`runs`, whether it is set or not."""
        wanted = math.ceil(self.count * (1 + SPARE_STRANDS * bool(self.span)))
        return self.runs or max(FEWEST_RUNS, unknowns + 8, wanted)


class Site(Section):
    """One of several seas that are fitted together. It takes the spec's `settings` first, and then its own."""

    config: str = parameter(..., "", "A preset, or a configuration relative to this file")
    observations: str | list[str] = parameter([], "", "Its tables or maps; with none, a station's own tables")
    settling_days: int | None = parameter(None, "d", "As the spec's, which it is unless set", ge=0)
    settings: dict[str, Any] = parameter({}, "", "Changes to that configuration")
    parameters: dict[str, Unknown] = parameter({}, "", "What to fit for this site alone: its physics, light or supply")
    weight: float = parameter(1.0, "1", "Its observations together count for this in the misfit", gt=0)

    @model_validator(mode="after")
    def _has_no_biology_of_its_own(self) -> Self:
        for key in (key for first, unknown in self.parameters.items() for key in (first, *unknown.also)):
            if not key.startswith(_OF_A_SITE):
                raise ValueError(f"{key} is biology, which all sites share. Move it to the spec's `parameters`")
        return self


class Spec(Section):
    """A calibration."""

    format_version: Literal[1] = parameter(1, "", "Version of this format")
    config: str = parameter("", "", "A preset, or a configuration relative to this file")
    observations: str | list[str] = parameter(
        [], "", "Tables or NetCDF maps, relative to this file; with none, a station's own tables"
    )
    sites: dict[Annotated[str, Field(pattern=r"^\w[\w.-]*$")], Site] = parameter(
        {}, "", "Several seas, by name, in place of `config` and `observations`"
    )
    left_out: list[str] = parameter([], "", "Sites that are not fitted, but scored at the end; --leave-out sets it")
    assessment_error: float | None = parameter(
        None, "1", "If set, assessed recruits and spawning biomass are fitted too, with this relative error", gt=0, le=5
    )
    settling_days: int = parameter(0, "d", "Left out at the start, for observations with no dates of their own", ge=0)
    unfitted: list[str] = parameter([], "", "Quantities or statistics whose observations are only kept for the score")
    keeps_a_third: bool = parameter(
        False, "", "Unless some observation is marked `score`, each quantity's every third date or month is kept for it"
    )
    each_year: bool = parameter(False, "", "Those must hold in each year, and not just on average")
    settings: dict[str, Any] = parameter({}, "", "Changes to that configuration")
    full_settings: dict[str, Any] | None = parameter(
        None, "", "Other changes, for the dearer run that it stands in for; gauss-newton makes one each generation"
    )
    parameters: dict[str, Unknown] = parameter(
        ..., "", "What to fit, by quoted dotted key", min_length=1, max_length=200
    )
    optimiser: Optimiser = Optimiser()
    sets: Sets = Sets()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.full_settings is not None and self.optimiser.method != "gauss-newton" and not self.sets.count:
            raise ValueError('`full_settings` need optimiser.method = "gauss-newton", or sets.count')
        for key in (key for key in self.sets.span if key not in self.parameters):
            raise ValueError(f"sets.span names {key}, which is not one of the `parameters`. Give it bounds there")
        if bool(self.config) == bool(self.sites) or (self.sites and self.observations):
            raise ValueError("give either a `config` and its `observations`, or `sites` that each have those")
        if self.sites and (self.sets.count or self.full_settings is not None):
            raise ValueError("`sites` can be fitted for the one best set only. Remove --sets and `full_settings`")
        for name in (name for name in self.left_out if name not in self.sites):
            raise ValueError(f"there is no site '{name}' to leave out. The sites are: {listed(self.sites) or 'none'}")
        if self.sites and set(self.sites) == set(self.left_out):
            raise ValueError("every site is left out. Keep one to fit to")
        if len({name.casefold() for name in self.sites}) < len(self.sites):
            raise ValueError("two sites differ only in case, and would share their files. Rename one")
        shared = self.changes([0.0] * len(self.parameters))
        for name, site in self.sites.items():
            for key in (key for first, its in site.parameters.items() for key in (first, *its.also) if key in shared):
                raise ValueError(f"{key} is fitted for all sites, and for {name} alone. Remove one of them")
        return self

    def at(self, name: str) -> "Spec":
        """The calibration of one site alone. One that is left out keeps its configuration's own parameters."""
        if not self.sites:
            return self
        site = self.sites[name]
        settings = flattened(self.settings, are_keys=True) | flattened(site.settings, are_keys=True)
        own = {} if name in self.left_out else site.parameters
        return self.model_copy(
            update=site.model_dump(include={"config", "observations", "settling_days"}, exclude_none=True)
            | {"settings": settings, "parameters": self.parameters | own, "sites": {}, "left_out": []}
        )

    def changes(self, values: list[float]) -> dict[str, float]:
        """A candidate's values by configuration key."""
        pairs = zip(self.parameters.items(), values, strict=True)
        return {key: value for (first, unknown), value in pairs for key in (first, *unknown.also)}

    def first_guess(self, config: Config) -> list[float]:
        """Refuses keys that are no numbers, and bounds that the configuration would refuse."""
        current, guess = flattened(config.model_dump()), []
        for first, unknown in self.parameters.items():
            for key in (first, *unknown.also):
                for bound in (unknown.low, unknown.high):
                    load_config(config, {key: bound}, origin=f"the bounds of {first}")
            start = current.get(first) if unknown.start is None else unknown.start
            if isinstance(start, list):  # a key that takes one value, or one for each month, box or band
                if len(start) > 1:
                    raise InputError(
                        f"{first} has {len(start)} values, and a fit would replace them with one. If that is meant, "
                        "give it a `start`."
                    )
                start = start[0]
            guess.append(unknown.value(0.5 if start is None else unknown.share(start)))
        return guess


def read_spec(
    name: str, version: int | None = None, sets: int | None = None, left_out: Sequence[str] = (), text: str = ""
) -> tuple[Spec, Path]:
    """From a file, by name, or from its `text`. `sets` and `left_out` replace its own.

    In `version` 1, what ships is as it was then.
    """
    shipped = calibration_names()
    path = as_shipped(SPEC_FOLDER / f"{name}.toml", version) if name in shipped else Path(name)
    if not (text or path.is_file()):
        raise InputError(f"'{name}' is neither a file nor a calibration that ships: {', '.join(shipped)}.")
    table = tomllib.loads(text) if text else read_toml(path)
    if sets is not None and not 0 < sets <= MOST_SETS:
        raise InputError(f"--sets is {sets}. Give the number of parameter sets, from 1 to {MOST_SETS:,}.")
    changes: dict[str, Any] = {"sets": {"count": sets}} if sets else {}
    try:
        return Spec.model_validate(merged(table, changes | ({"left_out": list(left_out)} if left_out else {}))), path
    except ValidationError as error:
        raise InputError(explain(error, Spec, [Layer(str(path), table)])) from None


def inputs_of_spec(spec: Spec, path: Path, version: int | None = None) -> tuple[list[Config], list[Path]]:
    """Of one sea: its configuration, and the full one if it has one; and its observations' paths."""
    base = spec.config if spec.config in preset_names() else path.parent / spec.config

    def loaded(key: str, begun: dict[str, int]) -> Config:
        changes = flattened(getattr(spec, key), are_keys=True)
        config = load_config(base, begun | changes, origin=f"{path}: {key}", folder=path.parent)
        if version == 2 < config.format_version and not begun:  # one that states no version was of that one then
            return loaded(key, {"format_version": 2})
        return config

    begun = {"format_version": 1} if version == 1 else {}
    configs = [loaded(key, begun) for key in ("settings", "full_settings") if getattr(spec, key) is not None]
    files = [spec.observations] if isinstance(spec.observations, str) else spec.observations
    if not (files or spec.assessment_error or configs[0].ocean.source == "station"):
        raise InputError(f"{path}: `observations` must name a file, unless `assessment_error` is set.")
    return configs, [path.parent / Path(file).expanduser() for file in files]
