"""The one kind of observation: a measure of the sea, and what it was seen to be."""

import math
from dataclasses import dataclass, field

from grids.core.arrays import Floats
from grids.core.errors import InputError
from grids.files.regions import Region

FIT, SCORE = "fit", "score"
OPEN, FISH = "open", "fish"  # kinds of water: away from the coast, and weighted by the fish in it
ADULTS = "adults"  # as a stage, every age from 1


@dataclass(frozen=True)
class When:
    """With nothing set, the whole run after any days of settling."""

    period: tuple[float, float] | None = None  # days since the run's start
    months: tuple[int, ...] = ()  # calendar months in their order, in any year of the run
    year: int | None = None  # only the season that begins in this one


@dataclass(frozen=True)
class Water:
    """A part of the sea. Depths are in m."""

    box: Region | None = None
    depths: tuple[float, float] = (0.0, math.inf)
    seabed: tuple[float, float] = (0.0, math.inf)  # only columns that are this deep
    kind: str = ""


@dataclass(frozen=True)
class Points:
    """Stations, or the cells of a map."""

    lon: Floats
    lat: Floats
    depth: Floats | None  # None for a mean over the water's `depths`


@dataclass(frozen=True)
class Measure:
    """A number that can be taken from a run, or one at each of some points."""

    quantity: str
    species: str = ""
    stage: str = ""
    age: float | None = None  # days since spawning
    statistic: str = "mean"
    when: When = When()
    water: Water = Water()
    points: Points | None = field(default=None, compare=False)

    @property
    def needs_whole_years(self) -> bool:
        return self.statistic.startswith("share_of")


@dataclass(frozen=True)
class Observation:
    """Each value lies between `low` and `high`, which are equal unless a range was given."""

    measure: Measure
    low: Floats
    high: Floats
    error: Floats
    origin: str  # the file and line, for messages
    label: str = ""
    note: str = ""
    source: str = ""
    use: str = ""  # FIT or SCORE; a calibration fits all but SCORE
    error_is_relative: bool = False  # then misses are reckoned in logarithms
    weight: float = 1.0  # how many observations it counts for in a misfit
    is_stations: bool = False  # then that is for each of its points, and not for all together
    floor: float = 0.0  # the least that can be measured; smaller values count as this, the model's too

    @property
    def value(self) -> Floats:
        """The middle of each range."""
        return (self.low + self.high) / 2

    def holds(self, modelled: float) -> bool:
        """Whether a single number is within the range, or within two errors of a single value."""
        low, high = float(self.low[0]), float(self.high[0])
        slack = 2 * float(self.error[0]) * (low == high)
        if self.error_is_relative:
            return low * math.exp(-slack) <= modelled <= high * math.exp(slack)
        return low - slack <= modelled <= high + slack

    def mistake(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")
