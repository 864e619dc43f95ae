"""What to fit, and to what."""

import math
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from coupler.config.keys import flattened
from coupler.config.mistakes import Layer, explain
from coupler.config.presets import SPEC_FOLDER, calibration_names, preset_names
from coupler.config.reading import load_config, read_toml
from coupler.config.schema import Config
from grids.core.errors import InputError
from grids.core.parameters import Section, parameter


class Unknown(Section):
    """One number to fit. Between positive bounds it is searched for on a log scale."""

    low: float = parameter(..., "", "Lower bound")
    high: float = parameter(..., "", "Upper bound")
    start: float | None = parameter(None, "", "First guess; unset, the configuration's value")
    also: list[str] = parameter([], "", "Other keys that take the same value")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low < self.high or not (self.start is None or self.low <= self.start <= self.high):
            raise ValueError("`low` must be below `high`, with `start` between them")
        return self

    def value(self, share: float) -> float:
        """The value so far from `low` to `high`."""
        if self.low > 0:
            return min(self.high, self.low * (self.high / self.low) ** share)
        return min(self.high, self.low + share * (self.high - self.low))

    def share(self, value: float) -> float:
        """The opposite of `value`, for the nearest value within the bounds."""
        value = min(self.high, max(self.low, value))
        if self.low > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class Optimiser(Section):
    """CMA-ES, an evolution strategy."""

    generations: int = parameter(30, "1", "Most generations; raise it and --resume to go on", ge=1, le=100_000)
    population: int = parameter(8, "1", "Candidates in each; best a multiple of the cores", ge=4, le=10_000)
    spread: float = parameter(0.25, "1", "How far the first ones stray, as a share of the bounds", gt=0, le=1)
    seed: int = parameter(1, "", "Seed of the search", ge=0, lt=2**32)


class Spec(Section):
    """A calibration."""

    format_version: Literal[1] = parameter(1, "", "Version of this format")
    config: str = parameter(..., "", "A preset, or a configuration relative to this file")
    observations: str = parameter(..., "", "A CSV table, relative to this file")
    settings: dict[str, Any] = parameter({}, "", "Changes to that configuration")
    parameters: dict[str, Unknown] = parameter(
        ..., "", "What to fit, by quoted dotted key", min_length=1, max_length=200
    )
    optimiser: Optimiser = Optimiser()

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


def load_spec(name: str) -> tuple[Spec, Config, Path]:
    """A spec from a file or by name, its configuration, and the path of its observations."""
    shipped = calibration_names()
    path = SPEC_FOLDER / f"{name}.toml" if name in shipped else Path(name)
    if not path.is_file():
        raise InputError(f"'{name}' is neither a file nor a calibration that ships: {', '.join(shipped)}.")
    table = read_toml(path)
    try:
        spec = Spec.model_validate(table)
    except ValidationError as error:
        raise InputError(explain(error, Spec, [Layer(str(path), table)])) from None
    base = spec.config if spec.config in preset_names() else path.parent / spec.config
    config = load_config(base, flattened(spec.settings, are_keys=True), origin=f"{path}: settings", folder=path.parent)
    return spec, config, path.parent / spec.observations
