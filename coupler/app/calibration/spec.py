"""What to fit, and to what."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from coupler.config.bounds import Unknown
from coupler.config.keys import flattened
from coupler.config.mistakes import Layer, explain
from coupler.config.presets import SPEC_FOLDER, as_shipped, calibration_names, preset_names
from coupler.config.reading import load_config, read_toml
from coupler.config.schema import Config
from coupler.config.sets import MOST_SETS
from grids.core.errors import InputError
from grids.core.parameters import Section, merged, parameter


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


class Sets(Section):
    """Many sets of parameters that fit, in place of the one best. The seed is the optimiser's."""

    count: int = parameter(0, "1", "Sets wanted; 0, search for the best. --sets sets it", ge=0, le=MOST_SETS)
    waves: int = parameter(5, "1", "Rounds of runs; raise it and --resume if too few sets fit", ge=2, le=1000)
    runs: int | None = parameter(
        None, "1", "Runs in a wave, and twice that in the first; unset, from the parameters and `count`", ge=4, le=1000
    )
    spread: float = parameter(
        1.0, "1", "How far the first wave strays from the first guess, as a share of the bounds", gt=0, le=1
    )


class Spec(Section):
    """A calibration."""

    format_version: Literal[1] = parameter(1, "", "Version of this format")
    config: str = parameter(..., "", "A preset, or a configuration relative to this file")
    observations: str | list[str] = parameter([], "", "Tables or NetCDF maps, relative to this file")
    assessment_error: float | None = parameter(
        None, "1", "If set, assessed recruits and spawning biomass are fitted too, with this relative error", gt=0, le=5
    )
    settling_days: int = parameter(0, "d", "Left out at the start, for observations with no dates of their own", ge=0)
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
        if self.observations == [] and not self.assessment_error:
            raise ValueError("`observations` must name a file, unless `assessment_error` is set")
        return self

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


def load_spec(name: str, version: int | None = None, sets: int | None = None) -> tuple[Spec, list[Config], list[Path]]:
    """A spec from a file or by name; its configuration, and the full one if it has one; and its observations' paths.

    In `version` 1, what ships is read as it was then. `sets` replaces sets.count.
    """
    shipped = calibration_names()
    path = as_shipped(SPEC_FOLDER / f"{name}.toml", version) if name in shipped else Path(name)
    if not path.is_file():
        raise InputError(f"'{name}' is neither a file nor a calibration that ships: {', '.join(shipped)}.")
    table = read_toml(path)
    if sets is not None and not 0 < sets <= MOST_SETS:
        raise InputError(f"--sets is {sets}. Give the number of parameter sets, from 1 to {MOST_SETS:,}.")
    try:
        spec = Spec.model_validate(merged(table, {"sets": {"count": sets}}) if sets else table)
    except ValidationError as error:
        raise InputError(explain(error, Spec, [Layer(str(path), table)])) from None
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
    return spec, configs, [path.parent / Path(file).expanduser() for file in files]
