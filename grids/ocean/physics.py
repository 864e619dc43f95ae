"""One record of any source, turned into what transport and the fish need."""

from dataclasses import dataclass

import numpy as np

from grids.core.arrays import Floats, Records
from grids.core.errors import InputError
from grids.geometry import EAST, NORTH, OUTWARD, SIDES, SOUTH, WEST
from grids.mesh import Mesh
from grids.ocean import mixing
from grids.ocean.correction import FluxCorrection
from grids.ocean.faces import Faces
from grids.ocean.settings import SALTIEST_SEA, Mixing
from grids.ocean.source import OceanRecord, OceanSource

PHYSICS = np.dtype(
    [
        ("flux", np.float64, (4,)),  # m3/s eastward or northward, by side
        ("downward_flux", np.float64),  # m3/s through the floor
        ("exchange", np.float64, (2,)),  # m3/s swapped by diffusion across the east and the north side
        ("vertical_exchange", np.float64),  # the same across the floor
        ("temperature", np.float64),  # degC
        ("horizontal_diffusivity", np.float64),  # m2/s
    ]
)
FASTEST_CURRENT = 10.0  # m/s
COLDEST, WARMEST = -3.0, 45.0  # degC


@dataclass(frozen=True)
class Physics:
    """The ocean at one time. The numbers are for the whole domain, and the same on every rank."""

    cells: Records  # PHYSICS, for the halo's cells too
    turnover: float  # 1/s; advection and diffusion make no new extremes in a step shorter than its inverse
    flushing: float  # 1/s, the fastest outflow from a cell over its volume: times the step, the Courant number
    speed: float  # m/s, the fastest current across a face
    diffusivity: float  # m2/s, the largest horizontal one
    correction: float  # size of the flux correction, as a share of the flow
    derived: str  # where the diffusivities came from
    salinity: Floats | None  # per owned cell, if the source has it


class PhysicsReader:
    """Reads this rank's part of a record, corrects its fluxes and derives what it lacks."""

    def __init__(self, mesh: Mesh, source: OceanSource, settings: Mixing) -> None:
        self._mesh, self._source, self._settings = mesh, source, settings
        self.faces = Faces(mesh)
        self._correction = FluxCorrection(mesh, self.faces)

    def read(self, number: int) -> Physics:
        """The physics of the source's record `number`."""
        mesh, faces = self._mesh, self.faces
        with mesh.ranks.failing_together():
            record = self._source.read(number, faces.window)
            given, temperature = faces.at_faces(record.u, record.v), faces.at_cells(record.temperature)
            self._require(number, "current", np.abs(given).max(axis=1, initial=0), 0, FASTEST_CURRENT, "m/s")
            self._require(number, "temperature", temperature, COLDEST, WARMEST, "degC")
            diffusivity, derived = self._vertical_diffusivity(record, temperature)
            self._require(number, "vertical diffusivity", diffusivity, 0, 1e3, "m2/s")
            if record.horizontal_diffusivity is not None:
                given_mixing = faces.at_cells(record.horizontal_diffusivity)
                self._require(number, "horizontal diffusivity", given_mixing, 0, 1e6, "m2/s")
            salinity = None if record.salinity is None else faces.at_cells(record.salinity)
            if salinity is not None:
                self._require(number, "salinity", salinity, 0, SALTIEST_SEA, "g/kg")
        velocity, correction = self._correction.correct(given)
        horizontal, exchange, origin = self._horizontal_mixing(record, velocity)

        cells = np.zeros(mesh.cell_count, PHYSICS)
        own = cells[: mesh.owned_cells]
        own["flux"] = velocity * faces.area
        own["downward_flux"] = self._correction.downward_flux(own["flux"])
        own["exchange"] = exchange[:, [EAST, NORTH]]
        own["vertical_exchange"] = mixing.vertical_exchange(mesh, diffusivity)
        own["temperature"] = temperature
        own["horizontal_diffusivity"] = horizontal[: mesh.owned_cells]
        mesh.cell_halo.update(cells)

        mine = [field.max(initial=0) for field in (*self._turnover(own, exchange), np.abs(velocity), horizontal)]
        turnover, flushing, speed, largest = np.max(mesh.ranks.from_all(mine), axis=0).tolist()
        return Physics(
            cells,
            turnover,
            flushing,
            speed,
            largest,
            correction,
            f"vertical diffusivity {derived}; horizontal {origin}",
            salinity,
        )

    def _horizontal_mixing(self, record: OceanRecord, velocity: Floats) -> tuple[Floats, Floats, str]:
        """The diffusivity and the exchange. A source that states its own means it, whatever the seabed's slope."""
        mesh, faces = self._mesh, self.faces
        if record.horizontal_diffusivity is None:
            diffusivity = mixing.horizontal_diffusivity(mesh, faces, velocity, self._settings)
            leak, origin = self._settings.slope_leak, "is derived after Smagorinsky"
        else:
            diffusivity = mixing.with_halo(mesh, faces.at_cells(record.horizontal_diffusivity))
            leak, origin = np.inf, "is the source's own"
        return diffusivity, mixing.horizontal_exchange(mesh, faces, diffusivity, leak), origin

    def _vertical_diffusivity(self, record: OceanRecord, temperature: Floats) -> tuple[Floats, str]:
        mesh, faces = self._mesh, self.faces
        if record.mixed_layer is not None:
            depth, origin = faces.at_cells(record.mixed_layer), "the prescribed mixed layer"
        else:
            depth = mixing.mixed_layer_depth(mesh, temperature, self._settings)[faces.column]
            origin = "a mixed layer found from the temperature"
        derived = mixing.vertical_diffusivity(mesh, depth, self._settings)
        if record.vertical_diffusivity is None:
            return derived, f"is derived from {origin}"
        given = faces.at_cells(record.vertical_diffusivity)
        given[mesh.columns["end"][: mesh.owned] - 1] = 0.0
        return np.where(np.isnan(given), derived, given), "is the source's own"

    def _turnover(self, own: Records, exchange: Floats) -> tuple[Floats, Floats]:
        # A bottom cell has no downward flux, so rolling gives each surface cell none through its lid.
        down = own["downward_flux"]
        leaving = np.maximum(down, 0) + np.maximum(-np.roll(down, 1), 0)
        for side in SIDES:
            leaving += np.maximum(own["flux"][:, side] * OUTWARD[side], 0)
        swapped = (exchange[:, WEST] + exchange[:, EAST]) + (exchange[:, SOUTH] + exchange[:, NORTH])
        volume = self._mesh.cells["volume"][: len(own)]
        return (2 * leaving + swapped) / volume, leaving / volume

    def _require(self, number: int, name: str, values: Floats, low: float, high: float, unit: str) -> None:
        wrong = np.flatnonzero(~((values >= low) & (values <= high)))
        if len(wrong):
            times = self._source.times
            when = f"of {times[number]}" if isinstance(times, list | tuple) else f"number {number}"
            raise InputError(
                f"The ocean record {when} has a {name} of {values[wrong[0]]:g} {unit} at "
                f"{self._mesh.place_of(wrong[0])}, which is wet. Expected {low:g} to {high:g}: check that "
                "variable's units and fill value, and that all files have the same land."
            )
