"""plankton.nc: means over periods of days."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from coupler.config.schema import Output
from coupler.output.compressed import CompressedFile, deflated, storage
from coupler.output.netcdf import HEADER_ROOM, Field, RecordFile
from coupler.step.means import chosen_quantities
from coupler.step.plan import Plan
from coupler.step.simulation import Simulation
from fish.population import Roster
from grids.core.arrays import Floats
from grids.space.clock import Date

MOST_COMPRESSING_RANKS = 32
LARGEST_GATHER = 2_000_000_000  # bytes; MPI before its version 4 cannot gather 2 GiB
HEADER_PER_FIELD = 400  # bytes, at most

_STANDARD_NAMES = {
    "nitrate": "mole_concentration_of_nitrate_in_sea_water",
    "ammonium": "mole_concentration_of_ammonium_in_sea_water",
    "phosphate": "mole_concentration_of_phosphate_in_sea_water",
    "silicate": "mole_concentration_of_silicate_in_sea_water",
    "chlorophyll": "mass_concentration_of_chlorophyll_a_in_sea_water",
    "salinity": "sea_water_practical_salinity",
    "temperature": "sea_water_temperature",
    "net_primary_production": "net_primary_production_of_biomass_expressed_as_carbon_per_unit_volume_in_sea_water",
}


def define_plankton(file: RecordFile, plan: Plan, roster: Roster) -> None:
    """Its records are written by `write_means`."""
    grid, output = plan.grid, plan.config.output
    fields = chosen_quantities(plan.model, plan.has_salinity, output.variables)
    file.begin("Plankton and nutrients", header_room=HEADER_ROOM // 2 + HEADER_PER_FIELD * len(fields))
    file.add_time_bounds()
    file.add_grid(grid)
    dimensions = (file.add_layers(grid), *file.space)
    interfaces = grid.layers.interface_depth(grid.depth, np.arange(grid.max_layers + 1)[:, None, None])
    thickness = np.where(np.diff(interfaces, axis=0) > 0, np.diff(interfaces, axis=0), np.nan)
    file.add_constant(Field("cell_volume", dimensions, "m3", "Volume of the cell"), thickness * grid.dx * grid.dy)
    file.add_constant(Field("cell_thickness", dimensions, "m", "Thickness of the cell"), thickness)
    file.add_constant(
        Field("cell_depth", dimensions, "m", "Depth of the cell's middle"), interfaces[:-1] + thickness / 2
    )
    stored = storage((grid.max_layers, *grid.shape)) if output.compress else {}
    is_rounded = output.significant_bits and output.precision == "single"
    for name, unit, description in fields:
        more = {"cell_methods": "time: mean"}
        more |= {"standard_name": _STANDARD_NAMES[name]} if name in _STANDARD_NAMES else {}
        more |= {"comment": f"Rounded to {output.significant_bits} bits"} if is_rounded else {}
        file.add(
            Field(name, dimensions, unit, description, more), "f4" if output.precision == "single" else "f8", **stored
        )


def begins_period(date: Date, days: int) -> bool:
    """No period spans two months, so monthly means are exact. A month's short rest joins the period before."""
    return date.day == 1 or ((date.day - 1) % days == 0 and date.daysinmonth - date.day + 1 >= days / 2)


def write_means(file: RecordFile | CompressedFile | None, simulation: Simulation) -> None:
    """Every rank calls this, and the root has the file."""
    period = np.array([simulation.counters.averaged, simulation.steps_done])
    per_day, fields = simulation.clock.steps_per_day, _fields(simulation)
    if file:
        file.add_record(fields, {"time_bounds": period / per_day, "time": period.sum() / 2 / per_day})
    for _ in fields:  # the other ranks do their part
        pass


def compressing_ranks(ranks: int, cells: int) -> int:
    """So few that their fields can be gathered at once, even in double precision that does not compress."""
    return max(1, min(ranks, MOST_COMPRESSING_RANKS, LARGEST_GATHER // (8 * cells)))


def _fields(simulation: Simulation) -> Iterator[tuple[str, Any]]:
    """On the root, each field as its file takes it. Several ranks compress at once, a field each."""
    plan, mesh, output = simulation.plan, simulation.mesh, simulation.plan.config.output
    grid, ranks = mesh.grid, mesh.ranks
    means = (named for named in zip(plan.written, simulation.take_means(), strict=True) if plan.written[named[0]])
    if (
        ranks.size == grid.depth.size == 1 and grid.max_layers == mesh.owned_cells and not output.compress
    ):  # a column's cells need no gathering or placing
        yield from ((name, _as_stored(values, output)[:, None, None]) for name, values in means)
        return
    workers = compressing_ranks(ranks.size, grid.max_layers * grid.depth.size) if output.compress else 1
    places = mesh.places_in_box() if ranks.rank < workers else None
    while turn := [(name, _as_stored(values, output)) for name, values in islice(means, workers)]:
        arrived = [mesh.cells_by_rank(values, to=rank) for rank, (_, values) in enumerate(turn)]
        field: Any = None
        if ranks.rank < len(turn):
            field = np.full((grid.max_layers, *grid.shape), np.nan, arrived[0].dtype)
            field.reshape(-1)[places] = arrived[ranks.rank]
        done = ranks.to_root(field if field is None else deflated(field)) if output.compress else [field]
        yield from zip((name for name, _ in turn), done, strict=False)


def _as_stored(values: Floats, output: Output) -> np.ndarray:
    if output.precision == "double":
        return values
    if output.significant_bits:
        fractions, exponents = np.frexp(values)
        values = np.ldexp(np.rint(fractions * 2.0**output.significant_bits), exponents - output.significant_bits)
    return values.astype("f4")
