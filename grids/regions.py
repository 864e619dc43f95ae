"""Named parts of the sea."""

from typing import Self

from pydantic import model_validator

from grids.core.arrays import Bools, Floats
from grids.core.parameters import Section, parameter
from grids.geometry import Grid


class Box(Section):
    """A longitude-latitude box."""

    west: float = parameter(..., "degrees east", "Western edge", ge=-180, le=360)
    east: float = parameter(..., "degrees east", "Eastern edge; the box runs east from `west`", ge=-180, le=360)
    south: float = parameter(..., "degrees north", "Southern edge", ge=-90, le=90)
    north: float = parameter(..., "degrees north", "Northern edge", ge=-90, le=90)

    @model_validator(mode="after")
    def _north_of_south(self) -> Self:
        if self.north <= self.south:
            raise ValueError("`north` must be greater than `south`")
        return self

    def contains(self, lon: Floats, lat: Floats) -> Bools:
        """Which places are in the box or on its edge."""
        slack = 1e-5  # degrees: a centre meant to lie on the edge may miss it by round-off
        width = self.east - self.west if self.east >= self.west else self.east - self.west + 360
        within_lon = (lon - self.west + slack) % 360 <= width + 2 * slack
        return within_lon & (lat >= self.south - slack) & (lat <= self.north + slack)

    def holds(self, grid: Grid) -> Bools:
        """Which wet columns have their centre in it."""
        return self.contains(grid.lon[grid.wet], grid.lat[grid.wet])
