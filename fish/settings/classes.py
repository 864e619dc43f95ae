"""The `fish.populations` and `fish.metabolism` tables."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from grids.core.elements import REDFIELD_N, REDFIELD_P
from grids.core.errors import listed
from grids.core.parameters import CHOSEN, ONE_OR_MORE, Positive, Section, parameter

FASTEST_RATE = 100.0  # per day
Rate = Annotated[float, Field(ge=0, le=FASTEST_RATE)]
Numbers = Annotated[list[float], *ONE_OR_MORE]
Span = Annotated[list[float], Field(min_length=2, max_length=2)]


def _rate(description: str, default: Any = 0.0) -> Any:
    return parameter(default, "d-1", description, ge=0, le=FASTEST_RATE)


def _share(description: str) -> Any:
    return parameter(0.0, "1", description, ge=0, le=1)


def _day(description: str) -> Any:
    return parameter(None, "", description, ge=1, le=365)


class Metabolism(Section):
    """How a class feeds and respires (Monvoisin 1999, Eqs. 2 to 4; Monteiro 2002, Eqs. 1 to 7)."""

    max_ration: float = _rate("Fastest feeding at 0 degC, K_b", ...)
    warming: float = parameter(
        0.0693, "degC-1", "Rise of its log with temperature, K_c", source="Monteiro 2002", ge=0, le=0.2
    )
    ration_exponent: float = parameter(1.0, "1", "Power that this rate is raised to, K_i", ge=-1, le=1)
    weight_exponent: float = parameter(
        1.0, "1", "Power of the weight in mg C that feeding scales with, K_a", ge=0.3, le=1
    )
    microzooplankton: float = parameter(0.0, "1", "Weight of this prey in the food", ge=0)
    mesozooplankton: float = parameter(0.0, "1", "Likewise", ge=0)
    phytoplankton: float = parameter(0.0, "1", "Likewise; `ersem` has none that can be eaten", ge=0)
    response: Literal["michaelis-menten", "per-biomass", "ivlev"] = parameter(
        "michaelis-menten", "", "To food; `per-biomass` is the first, with food over the population's own carbon"
    )
    threshold: float = parameter(0.0, "mgC m-3", "Food that cannot be eaten, P_0", ge=0)
    half_saturation: float = parameter(
        1.0, "mgC m-3", "Food above that at half of the fastest feeding; for `per-biomass`, a ratio", gt=0
    )
    faeces: float = _share("Share of the food that is egested")
    excretion: float = _share("Share that is excreted")
    active_respiration: float = _share("Share that is respired")
    resting_respiration: float = _rate("Respiration of the body")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.faeces + self.excretion + self.active_respiration > 1:
            raise ValueError("`faeces`, `excretion` and `active_respiration` must not add up to more than 1")
        if self.max_ration and not (self.microzooplankton or self.mesozooplankton or self.phytoplankton):
            raise ValueError("it has no food; set `microzooplankton`, `mesozooplankton` or `phytoplankton`")
        return self


class LifeClass(Section):
    """A stage or size class. The young are born into the first."""

    initial: float = parameter(
        0.0, "", "At the start, spread by volume: a number, t of biomass, or an individual's g", ge=0
    )
    weight: float = parameter(0.0, "g", "Of one animal; with `days`, at birth. For biomass it only gives numbers", ge=0)
    days: float = parameter(0.0, "d", "Time in the class, from which the population's `growth` gives its weight", ge=0)
    in_biomass: bool = parameter(True, "", "It counts in the output `biomass`, as eggs and larvae usually do not")
    metabolism: str = parameter("", "", "One of `fish.metabolism`; empty, it neither feeds nor respires")
    mortality: float = _rate("Natural mortality")
    fishing: float = _rate("Fishing mortality")
    transfers: dict[str, Rate] = parameter({}, "d-1", "Rates into other classes, such as {adult = 0.02}")
    grows_into: str = parameter("", "", "A heavier class, entered at the scope for growth over the gap in weight")
    moves_into: str = parameter("", "", "A class that all of it enters at once")
    moves_on_day: int | None = _day("The day of the year at whose end it does")
    spawners: float = _share("Share that spawns, or of biomass that is shed, on `reproduction.day` or else each day")
    movement: Literal["stays", "drifts", "swims"] = parameter("stays", "", "Between columns or boxes")

    @property
    def successors(self) -> list[str]:
        return [*self.transfers, *filter(None, (self.grows_into, self.moves_into))]


class Growth(Section):
    """Von Bertalanffy growth, in mg, for the classes that have `days`."""

    anabolism: float = parameter(0.051229, "mg1/3 d-1", "h", source="Martins 2002, Eq. 4", ge=0)
    catabolism: float = parameter(0.018279, "d-1", "k", source="Martins 2002, Eq. 4", ge=0)
    optimum_temperature: float = parameter(20.0, "degC", "Of fastest growth", source="Martins 2002, Table 2", gt=0)
    highest_temperature: float = parameter(35.0, "degC", "At which it stops", source="Martins 2002, Table 2")

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.highest_temperature <= self.optimum_temperature:
            raise ValueError("`highest_temperature` must be above `optimum_temperature`")
        return self


class Reproduction(Section):
    """When a population spawns; and for numbers, its brood: `brood_size` plus `brood_slope` times the length."""

    day: int | None = _day("The day of the year at whose end it spawns; unset, all the time")
    lowest_salinity: float | None = parameter(None, "1", "There are no young at or below this", ge=0)
    brood_temperatures: list[float] = parameter([], "degC", "Where one band of temperature ends and the next begins")
    brood_size: Numbers = parameter([0.0], "1", "Young of one spawner; one value, or one for each band")
    brood_slope: Numbers = parameter([0.0], "mm-1", "Likewise")
    length_weight: Annotated[list[Positive], Field(min_length=2, max_length=2)] = parameter(
        [1.592924, 3.94344], "", "a and b of weight in mg = a (length in mm)^b", source="Martins 2002, Eq. 3"
    )

    @model_validator(mode="after")
    def _matches_its_bands(self) -> Self:
        edges = self.brood_temperatures
        if any(warmer <= colder for colder, warmer in pairwise(edges)):
            raise ValueError("`brood_temperatures` must increase")
        if not {len(self.brood_size), len(self.brood_slope)} <= {1, len(edges) + 1}:
            raise ValueError(
                f"`brood_size` and `brood_slope` need one value, or one for each of {len(edges) + 1} bands"
            )
        return self


class Swimming(Section):
    """Classes that swim settle in proportion to their food, less so outside each range."""

    diffusivity: float = parameter(200.0, "m2 s-1", "How fast they spread", source=CHOSEN, ge=0, le=1e5)
    temperature: Span | None = parameter(None, "degC", "The range that they like; unset, any")
    salinity: Span | None = parameter(None, "1", "Likewise")
    depth: Span | None = parameter(None, "m", "Likewise, of the seabed")

    @model_validator(mode="after")
    def _are_ranges(self) -> Self:
        if any(span and span[1] <= span[0] for span in (self.temperature, self.salinity, self.depth)):
            raise ValueError("each range must be [lowest, highest]")
        return self


class ClassStructure(Section):
    """A class-structured population."""

    counted: Literal["numbers", "biomass", "individual"] = parameter(
        ...,
        "",
        "Numbers of given weights; biomass that grows on what it eats; or the weight of one animal in each column",
    )
    carbon: float = parameter(..., "mgC g-1", "Carbon in its weight", gt=0, le=1000)
    nitrogen_quota: float = parameter(REDFIELD_N, "mmol mgC-1", "Its nitrogen", source="Redfield", gt=0, le=0.05)
    phosphorus_quota: float = parameter(REDFIELD_P, "mmol mgC-1", "Its phosphorus", source="Redfield", gt=0, le=0.005)
    reproduction: Reproduction = Reproduction()
    growth: Growth = Growth()
    swimming: Swimming = Swimming()
    classes: dict[str, LifeClass] = parameter(..., "", "By name, from the youngest", min_length=1, max_length=100)

    @property
    def stage_names(self) -> list[str]:
        return list(self.classes)

    def predecessor(self, name: str) -> str | None:
        """The first class before this one that leads into it."""
        earlier = self.stage_names[: self.stage_names.index(name)]
        return next((other for other in earlier if name in self.classes[other].successors), None)

    @model_validator(mode="after")
    def _is_a_life_cycle(self) -> Self:
        for name, one in self.classes.items():
            for problem in self._problems(name, one):
                raise ValueError(f"the class `{name}` {problem}")
        return self

    def _problems(self, name: str, one: LifeClass) -> Iterator[str]:
        others, is_first = [other for other in self.classes if other != name], name == self.stage_names[0]
        for unknown in (successor for successor in one.successors if successor not in others):
            yield f"leads into `{unknown}`, but the other classes are: {listed(others)}"
        # Every key has a default, so a misspelt name would otherwise make an empty class and change nothing.
        if not (is_first or any(name in self.classes[other].successors for other in others)):
            yield (
                "has no class that leads into it. Name it in another's `transfers`, `grows_into` or `moves_into`, or "
                f"check its spelling against these: {listed(others)}"
            )
        if bool(one.moves_into) != bool(one.moves_on_day):
            yield "needs both `moves_into` and `moves_on_day`, or neither"
        if is_first and one.spawners:
            yield "is the first, which the young are born into, so it cannot have `spawners`"
        if self.counted == "numbers":
            yield from self._problems_of_numbers(name, one)
        elif one.days or one.grows_into:
            yield 'has `days` or `grows_into`, which need counted = "numbers"'
        changes = one.mortality or one.fishing or one.transfers or one.spawners or one.movement != "stays"
        if self.counted == "individual" and changes:
            yield "is of one individual, which cannot die, spawn or move, and changes class by `moves_into` alone"

    def _problems_of_numbers(self, name: str, one: LifeClass) -> Iterator[str]:
        if not (one.weight or (one.days and self.predecessor(name))):
            yield "needs a `weight`, or `days` and an earlier class to grow from"
        if one.weight and one.days and self.predecessor(name):
            yield "grows from the class before it for its `days`, so remove its `weight`"
        if one.spawners and not any(self.reproduction.brood_size + self.reproduction.brood_slope):
            yield "has `spawners`, so set `reproduction.brood_size`"
        if heavier := self.classes.get(one.grows_into):
            if not one.metabolism:
                yield "has `grows_into`, so it needs a `metabolism`"
            if one.days or heavier.days or heavier.weight <= one.weight:
                yield f"grows into `{one.grows_into}`, so both need a fixed `weight`, and that one a greater"
