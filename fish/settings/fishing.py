"""The `fishing` table of a species."""

from typing import Literal, Self

from pydantic import model_validator

from grids.core.parameters import CHOSEN, Monthly, Section, parameter
from grids.regions import Region


class ClosedSeason(Section):
    """A ban that comes every year, and may run across the new year."""

    month: int = parameter(..., "", "Month in which it begins", ge=1, le=12)
    day: int = parameter(1, "", "Day of that month", ge=1, le=28)
    days: int = parameter(..., "d", "Its length; 0 lifts it", ge=0, le=366)


class Fishing(Section):
    """The fishery on one species."""

    monthly_mortality: Monthly = parameter(
        [0.0, 0.0, 0.16, 0.44, 0.75, 1.02, 1.26, 0.96, 0.52, 0.47, 0.35, 0.02],
        "yr-1", "Fishing mortality, January to December; with either key below, only its pattern",
        source="Politikos 2015, Table A.2",
    )  # fmt: skip
    mortality: float | None = parameter(None, "yr-1", "Its mean over the year, F, before any ban", ge=0, le=100)
    exploitation_rate: float | None = parameter(
        None, "1", "F / (F + M) with each age's natural mortality M; it counts before `mortality`", ge=0, le=0.99
    )
    mortality_of: Literal["grounds", "stock"] = parameter(
        "grounds", "", "F is that of fish on the grounds; or of the whole stock, as assessments give it"
    )
    youngest_age: int = parameter(1, "yr", "The first age class that is fished; 0, juveniles too", ge=0, le=30)
    minimum_length: float = parameter(0.0, "mm", "Shorter fish are not caught", ge=0)
    catch_limit: float | None = parameter(None, "t", "Fishing stops for the calendar year at this catch", ge=0)
    closed_effort: Literal["lost", "moved"] = parameter(
        "lost", "", "The effort of closed seasons and areas is lost, or spread over the open days and grounds"
    )
    deepest_ground: float = parameter(200.0, "m", "Deeper water is not fished", source=CHOSEN, ge=0)
    grounds: dict[str, Region] = parameter({}, "", "Where boats fish, by name; with none, everywhere")
    closed_areas: dict[str, Region] = parameter({}, "", "Where they may not, by name")
    closed_seasons: dict[str, ClosedSeason] = parameter({}, "", "When they may not, by name")

    @model_validator(mode="after")
    def _has_a_pattern(self) -> Self:
        if (self.mortality or self.exploitation_rate) and not any(self.monthly_mortality):
            raise ValueError("`monthly_mortality` gives the pattern through the year, so some month must be above 0")
        return self
