"""The ocean source that a configuration asks for."""

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from grids.core.errors import InputError
from grids.core.users_code import Parameters, built, is_code
from grids.ocean.settings import OceanSettings
from grids.ocean.source import OceanSource
from grids.ocean.sources.boxes import Boxes
from grids.ocean.sources.coarse import Coarsened
from grids.ocean.sources.column import WaterColumn
from grids.ocean.sources.ocean_files import OceanFiles
from grids.ocean.sources.remapped import Remapped
from grids.ocean.sources.station import Station
from grids.space.geometry import Grid, Opening

SHIPPED_YEAR = "north-aegean-dynamic.nc"  # stored configurations name it, so it never changes


def open_source(settings: OceanSettings, data_folder: Path) -> OceanSource:
    """`data_folder` holds the data that ship with gavros."""
    if settings.parameters and not is_code(settings.source):
        raise InputError(f'ocean.parameters are for a source of your own, but ocean.source is "{settings.source}".')
    is_shipped = settings.source == "north-aegean-dynamic" and not settings.files
    if is_shipped:
        settings = settings.model_copy(update={"files": [str(data_folder / SHIPPED_YEAR)]})
    if settings.source in ("files", "north-aegean-dynamic"):
        files = OceanFiles(settings)
        files.notes[:0] = ["North Aegean: one year that Veros computed under monthly mean weather."] * is_shipped
        source = files if files.own_interfaces is None else Remapped(files, files.own_interfaces, files.levels)
        return Coarsened(source, settings.coarsen) if settings.coarsen > 1 else source
    if settings.files and settings.source != "station":
        raise InputError(
            f'Ocean files were given, but ocean.source is "{settings.source}", which reads none. '
            'Use the preset `regional`, or set ocean.source = "files".'
        )
    if settings.box or settings.coarsen > 1 or settings.straits:
        raise InputError(
            f'ocean.box, coarsen and straits are for files, but ocean.source is "{settings.source}". Remove them.'
        )
    if is_code(settings.source):
        own: Any = built(settings.source, Parameters(settings.parameters))
        if lacking := [member for member in ("grid", "times", "notes", "read") if not hasattr(own, member)]:
            raise InputError(
                f"{settings.source} must return an ocean source, but what it returns has no `{lacking[0]}`."
            )
        return cast(OceanSource, own)
    if settings.source == "boxes":
        return Boxes(settings)
    if settings.source == "station":
        return Station(settings)
    if settings.source == "column":
        return WaterColumn(settings.column)
    from grids.ocean.sources.north_aegean import NorthAegean  # slow to import

    return NorthAegean(settings.north_aegean, data_folder / "north-aegean.nc", settings.closed)


def model_grid(source: OceanSource, settings: OceanSettings) -> Grid:
    """The source's grid, walled up or with straits if the settings ask for that."""
    grid = source.grid
    if settings.closed or not settings.straits:
        return replace(grid, openings=()) if settings.closed else grid
    is_open, within = (grid.opening_at >= 0).any(axis=1), np.zeros(grid.wet_count, bool)
    for name, region in settings.straits.items():
        if not (its := region.holds(grid) & is_open).any():
            raise InputError(
                f"ocean.straits.{name} holds no wet cell on the edge of this grid, which spans {grid.extent}. "
                "Put it around the cells where the strait leaves the grid, or cut the grid there with ocean.box."
            )
        within |= its
    straits = (Opening(edge.side, edge.columns & grid.to_map(within, False), True) for edge in grid.openings)
    grid = replace(grid, openings=(*grid.openings, *straits))
    if not np.isin(grid.basins[within], grid.basins[grid.open_sea.any(axis=1)]).all():
        raise InputError("ocean.straits: their water could not leave, for its sea has no other open edge. Remove one.")
    return grid
