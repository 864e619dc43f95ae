"""The keys that say what a set of files leaves out."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from grids.core.parameters import Section, parameter

Place = Annotated[list[Annotated[float, Field(ge=-180, le=360)]], Field(min_length=2, max_length=2)]


def _key(description: str, unit: str = "") -> Any:
    return Field(description=description, json_schema_extra={"unit": unit, "source": ""})


# The keys that the ocean and other files both have.
TimeUnits = Annotated[str, _key('Instead of the files\' own, such as "seconds since 2000-01-01"')]
Calendar = Annotated[
    Literal["", "standard", "noleap", "all_leap", "360_day", "julian"],
    _key("Instead of the files' own; other sources have the standard one"),
]
Stamped = Annotated[
    Literal["", "start", "middle", "end"],
    _key("Where in their period means with no time bounds are dated; snapshots count as the middle"),
]
ZeroIsLand = Annotated[
    bool | None, _key("Whether the exact zeros that a column ends in are land or seabed; unset, judged from the files")
]
Origin = Annotated[Place | None, _key("Longitude and latitude of x = y = 0, for a grid in metres", "degrees")]


def _name(description: str) -> Any:
    return parameter("", "", description)


class Names(Section):
    """The files' names for variables that gavros does not recognise."""

    u: str = _name("Current along x, or eastward")
    v: str = _name("Current along y, or northward")
    temperature: str = _name("Temperature")
    salinity: str = _name("Salinity, for the mixing rule `density`")
    diffusivity: str = _name("Vertical diffusivity")
    lon: str = _name("Longitude of the temperature's points")
    lat: str = _name("Their latitude")
    levels: str = _name("Their depths, or sigma values")
    time: str = _name("Time")
    bathymetry: str = _name("Depth of the seabed")
    sea_mask: str = _name("A mask that is 1 at sea")
    land_mask: str = _name("A mask that is 1 on land")


class Stretching(Section):
    """ROMS's and CROCO's vertical parameters, for files that have lost them. CROCO's new coordinate is 2 and 4."""

    vtransform: Literal[1, 2] | None = parameter(None, "", "Vtransform, 1 or 2")
    vstretching: Literal[1, 2, 3, 4, 5] | None = parameter(None, "", "Vstretching, 1 to 5")
    theta_s: float | None = parameter(None, "1", "Refinement at the surface", ge=0, le=20)
    theta_b: float | None = parameter(None, "1", "Refinement at the seabed", ge=0, le=20)
    hc: float | None = parameter(None, "m", "Critical depth", ge=0)


class Reading(Section):
    """What gridded files leave out. Where other files lack something and have no such key, the ocean's serves."""

    time_units: TimeUnits = ""
    calendar: Calendar = ""
    stamped: Stamped = ""
    zero_is_land: ZeroIsLand = None
    origin: Origin = None
    names: Names = Names()
    stretching: Stretching = Stretching()


class FieldFiles(Section):
    """One variable in NetCDF files or Zarr stores, on any grid."""

    files: list[str] = parameter([], "", "Files or glob patterns, with any grid file; with none, the ocean's")
    name: str = parameter(..., "", "The variable", min_length=1)
    units: str = parameter("", "", "Its units, if the files' are missing or unclear")
    factor: float = parameter(1.0, "1", "It is multiplied by this, as to take a share of it", ge=0)
    repeat: bool = parameter(False, "", "Cycle through its records, as ocean.repeat also does")
    reading: Reading | None = parameter(None, "", "What these files leave out, with the ocean's keys for that")


@dataclass(frozen=True)
class Help:
    """The user's keys for what some files leave out. `key` is their table, for messages.

    The ocean's keys hold outright for its own files. They serve others only where those lack something.
    """

    key: str
    own: Reading
    oceans: Reading = field(default_factory=Reading)
    ocean_files: Collection[Path] = ()

    def firm(self, path: Path, name: str) -> Any:
        """A value that overrules a file's own, if there is one. A dotted `name` is within a table."""
        own, oceans = (reduce(getattr, name.split("."), keys) for keys in (self.own, self.oceans))
        return oceans if own in ("", None) and path in self.ocean_files else own

    def spare(self, name: str) -> Any:
        """A value for where a file has none."""
        own, oceans = (reduce(getattr, name.split("."), keys) for keys in (self.own, self.oceans))
        return oceans if own in ("", None) else own
