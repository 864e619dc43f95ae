"""A CF NetCDF file that grows by one record at a time.

Unless compressed, these are classic-format files. Their records lie end to end, so a job that is killed while it
writes cannot damage the earlier ones, and they can be read while the run goes on.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from time import monotonic
from typing import Any, Literal, NamedTuple

import netCDF4
import numpy as np

from coupler.folder import flush_to_disk, written_by
from coupler.step.plan import Plan
from grids.core.errors import InputError
from grids.space.geometry import Grid
from grids.space.layers import ZLevels

OUTPUT_FORMAT = 1
SECONDS_BETWEEN_WRITES = 3.0
SMALL_FIELD = 5000  # numbers, which take less time to write than to ask for it
HEADER_ROOM = 16_384  # bytes


class Field(NamedTuple):
    """A variable to write. `dimensions` leaves out time."""

    name: str
    dimensions: tuple[str, ...]
    unit: str
    description: str
    more: Mapping[str, Any] = {}


def records_in(path: Path) -> int:
    """How many records a file says it has; 0 if it is not there. The classic format keeps that in bytes 4 to 7."""
    if not path.is_file():
        return 0
    with path.open("rb") as raw:
        head = raw.read(8)
    return int.from_bytes(head[4:], "big") if head.startswith(b"CDF\x02") else 0


class RecordFile:
    """Used on the root only. `space` names the grid's dimensions, once `add_grid` has been called."""

    def __init__(self, file: netCDF4.Dataset, plan: Plan, path: Path) -> None:
        self.file, self._plan, self._path = file, plan, path
        self.space: tuple[str, ...] = ()
        self._coordinates: dict[str, str] = {}
        self._waiting: list[Mapping[str, Any]] = []
        self._flushed = monotonic()
        file.set_fill_off()  # every value is written anyway

    @classmethod
    def create(cls, path: Path, plan: Plan, is_compressed: bool = False) -> "RecordFile":
        """A new file, to `begin`. One that is compressed is only defined here, and then grows as a CompressedFile."""
        file = netCDF4.Dataset(path, "w", format="NETCDF4" if is_compressed else "NETCDF3_64BIT_OFFSET")
        return cls(file, plan, path)

    @classmethod
    def reopen(cls, path: Path, plan: Plan, records: int, size: int) -> "RecordFile":
        """An existing file, cut back to when it had so many records and bytes."""
        try:
            with path.open("r+b") as raw:
                if records_in(path) < records or path.stat().st_size < size:
                    raise InputError(f"{path} is not as the run left it. Restore it, or start anew from start.state.")
                raw.seek(4)  # the library cannot shorten a file
                raw.write(records.to_bytes(4, "big"))
                raw.truncate(size)
        except OSError as error:
            raise InputError(f"{path} cannot be continued: {error.strerror}. Restore it to resume.") from None
        return cls(netCDF4.Dataset(path, "a"), plan, path)

    @property
    def _along(self) -> str:
        return self.file["time"].dimensions[0]

    def begin(self, title: str, along: str = "time", header_room: int = HEADER_ROOM) -> None:
        """Describe the file, and make the dimension that it grows along."""
        file, plan = self.file, self._plan
        file.setncatts(
            {
                "Conventions": "CF-1.8",
                "title": title,
                "source": written_by(),
                "history": "Written by gavros; config.toml beside this file repeats the run.",
                "comment": " ".join(plan.source.notes),
                "gavros_format_version": OUTPUT_FORMAT,
                "coupling_mode": plan.config.coupling.mode,
            }
        )
        file.createDimension(along, None)
        start = plan.clock.start
        if is_classic := file.data_model != "NETCDF4":
            file.room = "." * header_room  # or each later definition would move all the data behind the header
        time = file.createVariable("time", "f8", (along,))
        if is_classic:
            file.delncattr("room")
        time.setncatts({"standard_name": "time", "long_name": "Time", "calendar": start.calendar})
        time.units = f"days since {start.isoformat(' ')}"

    def add_time_bounds(self) -> None:
        """Each record then stands for a period."""
        self.file.createDimension("bounds", 2)
        self.file["time"].bounds = "time_bounds"
        self.file.createVariable("time_bounds", "f8", ("time", "bounds"))

    def add_labels(self, name: str, description: str, labels: Sequence[str]) -> None:
        """A dimension whose entries have names."""
        encoded = np.array([label.encode() for label in labels])
        self.file.createDimension(name, len(labels))
        self.file.createDimension(f"{name}_characters", encoded.itemsize)
        variable = self.file.createVariable(name, "S1", (name, f"{name}_characters"))
        variable[:] = encoded.view("S1").reshape(len(labels), -1)
        variable.setncatts({"long_name": description, "_Encoding": "utf-8"})

    def add_grid(self, grid: Grid) -> None:
        """Longitude and latitude: as axes if the grid is regular, and otherwise as maps."""
        is_regular = np.all(grid.lon == grid.lon[:1]) and np.all(grid.lat == grid.lat[:, :1])
        self.space = ("lat", "lon") if is_regular else ("y", "x")
        for name, size in zip(self.space, grid.shape, strict=True):
            self.file.createDimension(name, size)
        for name, standard, unit, values, axis in (
            ("lat", "latitude", "degrees_north", grid.lat, grid.lat[:, 0]),
            ("lon", "longitude", "degrees_east", grid.lon, grid.lon[0]),
        ):
            field = Field(
                name, (name,) if is_regular else self.space, unit, standard.title(), {"standard_name": standard}
            )
            self.add_constant(field, axis if is_regular else values)
        if not is_regular:
            self._coordinates["x"] = "lat lon"
        area = Field("cell_area", self.space, "m2", "Area of the column", {"standard_name": "cell_area"})
        self.add_constant(area, grid.to_map(grid.area))
        floor = {"standard_name": "sea_floor_depth_below_sea_surface"}
        self.add_constant(
            Field("sea_floor_depth", self.space, "m", "Depth of the water", floor),
            np.where(grid.wet, grid.depth, np.nan),
        )

    def add_layers(self, grid: Grid) -> str:
        """The vertical dimension, whose name is returned: depths for z-levels, and otherwise layer numbers."""
        interfaces, is_z = grid.layers.interfaces, isinstance(grid.layers, ZLevels)
        name = "depth" if is_z else "layer"
        self.file.createDimension(name, grid.max_layers)
        downward = {"positive": "down", "axis": "Z", "standard_name": "depth" if is_z else "model_level_number"}
        if is_z:
            field = Field(name, (name,), "m", "Middle of a full layer", downward | {"bounds": "depth_bounds"})
            self.add_constant(field, (interfaces[:-1] + interfaces[1:]) / 2)
            self.file.createVariable("depth_bounds", "f8", (name, "bounds"))[:] = np.c_[interfaces[:-1], interfaces[1:]]
        else:
            self.add_constant(
                Field(name, (name,), "1", "Layer, from the surface", downward), np.arange(grid.max_layers)
            )
        return name

    def add_constant(self, field: Field, values: np.ndarray) -> None:
        """A variable that does not change."""
        self._define(field, field.dimensions, "f8", zlib=len(field.dimensions) > 1, complevel=1)[:] = values

    def add(self, field: Field, kind: Literal["f4", "f8"] = "f8", **storage: Any) -> None:
        """A variable that each record has."""
        self._define(field, (self._along, *field.dimensions), kind, **storage)

    def _define(self, field: Field, dimensions: tuple[str, ...], kind: Literal["f4", "f8"], **storage: Any) -> Any:
        is_coordinate = field.name in ("lon", "lat", *dimensions)
        fill = None if is_coordinate else np.nan
        variable = self.file.createVariable(field.name, kind, dimensions, fill_value=fill, **storage)
        attributes = {"units": field.unit, "long_name": field.description, **field.more}
        if located := [
            self._coordinates[name] for name in dimensions if name in self._coordinates and not is_coordinate
        ]:
            attributes["coordinates"] = " ".join(located)
        variable.setncatts(attributes)
        return variable

    @property
    def records(self) -> int:
        """How many have been written."""
        return len(self.file.dimensions[self._along])

    def days(self, steps: float) -> float:
        """The value of `time` after so many steps."""
        return steps / self._plan.clock.steps_per_day

    def append(self, values: Mapping[str, Any]) -> None:
        """Add a whole record. Each write has a fixed cost, so records that come quickly are written together."""
        self._waiting.append(values)
        if monotonic() - self._flushed > SECONDS_BETWEEN_WRITES:
            self.flush()

    def add_record(self, fields: Iterable[tuple[str, np.ndarray]], others: Mapping[str, Any]) -> None:
        """As `append`, but at once if the sea is not small, for a record whose fields come one at a time."""
        if self._plan.grid.max_layers * self._plan.grid.depth.size <= SMALL_FIELD:
            self.append(dict(fields) | dict(others))
            return
        record = self.records
        for name, values in chain(fields, others.items()):
            if name in self.file.variables:
                self.file[name][record] = values
        self.flush()

    def flush(self) -> None:
        """Write the records that are waiting."""
        waiting, self._waiting = self._waiting, []
        rows = slice(self.records, self.records + len(waiting))
        for name in waiting[0] if waiting else ():
            if name in self.file.variables:  # a run that an earlier gavros began keeps its variables
                variable = self.file.variables[name]
                variable.set_auto_maskandscale(False)  # nothing is packed or masked, and looking for that takes time
                variable[rows] = np.array([values[name] for values in waiting])
        self.file.sync()
        self._flushed = monotonic()

    def settle(self) -> None:
        """Put all that has been added on disk."""
        self.flush()
        flush_to_disk(self._path)

    def close(self) -> None:
        self.flush()
        self.file.close()

    def abandon(self) -> None:
        """Let go of the file after a failure, without writing to it again."""
        # If closing fails the library frees the file all the same, and would crash on closing it again later.
        if self.file.isopen():
            self.file._close(False)
