"""plankton.nc: means over periods of days."""

from collections.abc import Iterator
from functools import reduce
from pathlib import Path

import numpy as np

from coupler.output.netcdf import Field, RecordFile
from coupler.plan import Plan
from coupler.simulation import Simulation
from grids.core.arrays import Floats, Records, ranges
from grids.core.compiled import kernel
from grids.core.elements import PREY, Waste
from grids.core.lanes import WIDTH, add_to, load, pack
from grids.geometry import Grid
from ltl.model import PlanktonModel
from ltl.reaction import CHLOROPHYLL, NET_PRIMARY_PRODUCTION

_DIAGNOSED = (
    ("net_primary_production", "mg m-3 d-1", "Net primary production, as carbon"),
    ("chlorophyll", "mg m-3", "Chlorophyll a"),
    ("temperature", "degC", "Temperature"),
)
_STANDARD_NAMES = {
    "nitrate": "mole_concentration_of_nitrate_in_sea_water",
    "ammonium": "mole_concentration_of_ammonium_in_sea_water",
    "phosphate": "mole_concentration_of_phosphate_in_sea_water",
    "silicate": "mole_concentration_of_silicate_in_sea_water",
    "chlorophyll": "mass_concentration_of_chlorophyll_a_in_sea_water",
    "temperature": "sea_water_temperature",
    "net_primary_production": "net_primary_production_of_biomass_expressed_as_carbon_per_unit_volume_in_sea_water",
}


def _quantities(model: PlanktonModel) -> list[tuple[str, str, str]]:
    """Name, unit and description, in the order of `PlanktonMeans.take`."""
    listed = [(variable.name, variable.unit, variable.description) for variable in model.variables]
    listed += [(name, "mg m-3", f"All {name}, as carbon") for name in model.totals]
    listed += _DIAGNOSED
    listed += [(f"grazed_{name}", "mg m-3 d-1", f"{name.title()} removed by fish, as carbon") for name in PREY]
    return listed + [
        (f"returned_{name}", "mmol m-3 d-1", f"{name.replace('_', ' ').capitalize()} returned by fish")
        for name in Waste._fields
    ]


def create_plankton_file(path: Path, plan: Plan) -> RecordFile:
    """Its records are written by `write_means`."""
    file, grid = RecordFile(path, "Plankton and nutrients", plan), plan.grid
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
    is_single = plan.config.output.precision == "single"
    for name, unit, description in _quantities(plan.model):
        more = {"cell_methods": "time: mean"} | (
            {"standard_name": _STANDARD_NAMES[name]} if name in _STANDARD_NAMES else {}
        )
        file.add(Field(name, dimensions, unit, description, more), "f4" if is_single else "f8")
    return file


class PlanktonMeans:
    """Sums over the steps since `first_step`, per owned cell."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.first_step = simulation.steps_done
        self.tracers = np.zeros((simulation.mesh.owned_cells, simulation.plan.model.width))
        self.diagnosed = np.zeros((simulation.mesh.owned_cells, WIDTH))

    def add(self) -> None:
        """Count the step that has just been taken."""
        plankton = self._simulation.plankton
        _accumulate(plankton.tracers, plankton.diagnosis, self._simulation.ocean.cells, self.tracers, self.diagnosed)

    def take(self) -> Iterator[Floats]:
        """Each mean in turn; then the sums start afresh."""
        simulation, model = self._simulation, self._simulation.plan.model
        steps = simulation.steps_done - self.first_step
        yield from (sums / steps for sums in self.tracers.T[: len(model.variables)])
        for parts in model.totals.values():
            yield reduce(np.add, (self.tracers[:, model.index(name)] for name in parts)) / steps
        yield from (sums / steps for sums in self.diagnosed.T[: len(_DIAGNOSED)])
        exchanged = simulation.exchange.grazed, simulation.exchange.returned
        yield from (sums / (steps * simulation.clock.step_days) for array in exchanged for sums in array.T)
        for array in (self.tracers, self.diagnosed, *exchanged):
            array[:] = 0.0
        self.first_step = simulation.steps_done


def write_means(file: RecordFile | None, means: PlanktonMeans, simulation: Simulation) -> None:
    """Gather and write one field at a time. Every rank calls this, and the root has the file."""
    period, record = (means.first_step, simulation.steps_done), file.records if file else 0
    for (name, _, _), values in zip(_quantities(simulation.plan.model), means.take(), strict=True):
        whole = simulation.mesh.gather_cells(values)
        if file:
            file.file[name][record] = _unpacked(simulation.mesh.grid, whole)
    if file:
        file.file["time_bounds"][record] = [file.days(step) for step in period]
        file.file["time"][record] = file.days(sum(period) / 2)
        file.file.sync()


def _unpacked(grid: Grid, per_cell: Floats) -> Floats:
    counts = grid.layer_counts
    field = np.full((grid.max_layers, *grid.shape), np.nan)
    field[ranges(np.zeros_like(counts), counts), np.repeat(grid.wet_j, counts), np.repeat(grid.wet_i, counts)] = (
        per_cell
    )
    return field


@kernel
def _accumulate(tracers: Floats, diagnosis: Floats, physics: Records, tracer_sums: Floats, other_sums: Floats) -> None:
    for cell in range(len(tracer_sums)):
        for group in range(0, tracers.shape[1], WIDTH):
            add_to(tracer_sums, (cell, group), load(tracers, (cell, group)))
        others = (diagnosis[cell, NET_PRIMARY_PRODUCTION], diagnosis[cell, CHLOROPHYLL], physics[cell].temperature)
        add_to(other_sums, (cell, 0), pack(others))
