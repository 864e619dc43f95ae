"""What every ocean source provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from grids.core.arrays import Floats
from grids.space.clock import Date, mean_year
from grids.space.geometry import Grid


class Window(NamedTuple):
    """The rows and columns of the grid that a rank asks for."""

    rows: slice
    columns: slice

    def holds(self, other: "Window") -> bool:
        return all(own.start <= its.start and its.stop <= own.stop for own, its in zip(self, other, strict=True))

    def widened(self, margin: int, shape: tuple[int, ...]) -> "Window":
        """With so many more cells on each side, as far as a grid of this shape has them."""
        parts = zip(self, shape, strict=True)
        return Window(*(slice(max(part.start - margin, 0), min(part.stop + margin, size)) for part, size in parts))


@dataclass(frozen=True)
class OceanRecord:
    """The ocean at one time, in a window. Arrays are (layer, row, column); values on land are ignored.

    Two windows must get the same bits wherever they overlap.
    """

    u: Floats  # m/s towards larger i, on each cell's west face and the last one's east face
    v: Floats  # m/s towards larger j, on each cell's south face and the last one's north face
    temperature: Floats  # degC
    vertical_diffusivity: Floats | None = None  # m2/s at each cell's floor; else, and where NaN, from the mixed layer
    mixed_layer: Floats | None = None  # m, (row, column); else from the temperature
    horizontal_diffusivity: Floats | None = None  # m2/s; else after Smagorinsky
    salinity: Floats | None = None  # which only class-structured populations feel
    density: Floats | None = None  # kg/m3 over 1000, potential; else from the temperature and any salinity


@dataclass(frozen=True)
class Climatology:
    """Record n is at the fraction n / records of every year."""

    records: int


class Dating(NamedTuple):
    """What files say of their records' times, beyond the times themselves."""

    span: tuple[Date, Date] | None = None  # the time that means fill with no gap, if their bounds say so
    is_a_year: bool = False  # that span repeats every year
    stamps: Sequence[Date] | None = None  # as the files date them, by which checkpoints of format 1 know the records


class OceanSource(Protocol):
    """A grid, and timed records on it."""

    @property
    def grid(self) -> Grid: ...

    @property
    def times(self) -> Sequence[Date] | Climatology:
        """The records' dates (cftime), increasing. A single one is a steady ocean."""

    @property
    def notes(self) -> Sequence[str]:
        """What was found and what is assumed, for the log."""

    def read(self, record: int, window: Window) -> OceanRecord: ...


def dating_of(source: OceanSource) -> Dating:
    """Only files have one. A source that wraps another must pass it on."""
    found = getattr(source, "dating", None)
    return found if isinstance(found, Dating) else Dating()


def season_of(source: OceanSource, record: int) -> float:
    """The share of its year that has passed at a record."""
    if isinstance(times := source.times, Climatology):
        return record / times.records
    return float((times[record].dayofyr - 1) / mean_year(times[record].calendar))
