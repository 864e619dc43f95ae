"""The ocean source that a configuration asks for."""

from dataclasses import replace
from pathlib import Path

from grids.core.errors import InputError
from grids.geometry import Grid
from grids.ocean.settings import OceanSettings
from grids.ocean.source import OceanSource
from grids.readers.coarse import Coarsened
from grids.readers.ocean_files import OceanFiles
from grids.sources.boxes import Boxes
from grids.sources.column import WaterColumn
from grids.sources.north_aegean import NorthAegean


def open_source(settings: OceanSettings, data_folder: Path) -> OceanSource:
    """`data_folder` holds the data that ship with gavros."""
    if settings.source == "files":
        files = OceanFiles(settings)
        return Coarsened(files, settings.coarsen) if settings.coarsen > 1 else files
    if settings.files:
        raise InputError(
            f'Ocean files were given, but ocean.source is "{settings.source}", which reads none. '
            'Use the preset `regional`, or set ocean.source = "files".'
        )
    if settings.box or settings.coarsen > 1:
        raise InputError(
            f'ocean.box and ocean.coarsen are for files, but ocean.source is "{settings.source}". Remove them.'
        )
    if settings.source == "boxes":
        return Boxes(settings)
    if settings.source == "column":
        return WaterColumn(settings.column)
    return NorthAegean(settings.north_aegean, data_folder / "north-aegean.nc", settings.closed)


def model_grid(source: OceanSource, settings: OceanSettings) -> Grid:
    """The source's grid, walled up if the settings ask for that."""
    return replace(source.grid, openings=()) if settings.closed else source.grid
