"""The ocean now: physics interpolated between two records, and the sun."""

import math
from itertools import takewhile

import numpy as np

from grids.core.arrays import Floats
from grids.core.compiled import kernel
from grids.core.errors import InputError
from grids.core.tape import Varying, each_step, onward
from grids.ocean.fields import Fields
from grids.ocean.physics import PHYSICS, Physics, PhysicsReader
from grids.ocean.shortwave import Shortwave
from grids.ocean.source import OceanSource
from grids.ocean.sun import Sun
from grids.ocean.timeline import Between, timeline_of
from grids.ocean.warming import Warmth
from grids.parallel.mesh import Mesh
from grids.space.clock import Moment
from grids.space.geometry import SOUTH, WEST

SAFE_TURNOVER = 0.95  # per sub-step; the margin keeps round-off from making a tracer negative
MOST_SUBSTEPS = 5000


class Ocean:
    """Holds two records at a time. A mix of non-divergent fluxes is non-divergent too."""

    def __init__(self, mesh: Mesh, source: OceanSource, fields: Fields) -> None:
        clock, settings = fields.clock, fields.ocean
        self._mesh = mesh
        self.timeline = timeline_of(source, clock, settings)
        self._reader = PhysicsReader(mesh, source, settings.mixing)
        given = Shortwave(settings.shortwave, mesh, fields).overhead if settings.shortwave else None
        self._sun = Sun(mesh, settings.cloud_factor, given, clock.step_days)
        self._warmth = Warmth(settings.warming, mesh) if settings.warming.degrees else None
        self._step_seconds = clock.step_seconds
        self.records: dict[int, Physics] = {}
        self.faces = self._reader.faces
        self.cells = np.zeros(mesh.cell_count, PHYSICS)
        self._numbers = self.cells.view(np.float64)
        self.salinity = np.full(mesh.owned_cells, np.nan)  # unless the source has it
        self.sky = self._sun.sky
        self._turnover = 0.0  # 1/s, at most, anywhere
        self.record_interval = math.inf  # s between the two that are held
        self.speed = 0.0  # m/s, at most, anywhere
        self.diffusivity = 0.0  # m2/s horizontally, at most, anywhere

    @property
    def substeps(self) -> int:
        """That transport needs in a shared step."""
        return self.substeps_in(self._step_seconds)

    def substeps_in(self, seconds: float) -> int:
        return max(1, math.ceil(self._turnover * seconds / SAFE_TURNOVER))

    def look_ahead(self, now: Moment) -> None:
        """Read the records that `update` will need, and so know how fast the flow is."""
        self._hold(self.timeline.at(now))

    def update(self, now: Moment) -> None:
        """Interpolate to `now`."""
        coming = [self.timeline.at(moment) for moment in onward(now)]
        earlier, later, _ = coming[0]
        weight = Varying([one[2] for one in takewhile(lambda one: one[0] == earlier and one[1] == later, coming)])
        self._hold(coming[0])
        first, second = self.records[earlier], self.records[later]
        each_step(_interpolate, first.numbers, second.numbers, weight, self._numbers)
        if self._warmth:
            self._warmth.add(now, self.cells)
        if first.salinity is not None and second.salinity is not None:
            each_step(_interpolate, first.salinity, second.salinity, weight, self.salinity)
        self._sun.update(now)

    def upper_current(self, floor: float) -> Floats:
        """m/s along the grid's x and y in each owned column: the mean over its open faces above a depth."""
        mesh = self._mesh
        cells, flux = mesh.cells[: mesh.owned_cells], self.cells["flux"][: mesh.owned_cells]
        share = np.clip((floor - cells["top"]) / cells["thickness"], 0, 1)
        flows, areas = (
            np.column_stack(
                [mesh.sum_down(share * (by_side[:, side] + by_side[:, side + 1])) for side in (WEST, SOUTH)]
            )
            for by_side in (flux, self.faces.area)
        )
        return flows / np.where(areas > 0, areas, np.inf)

    def try_out(self, records: range) -> None:
        """Read records only to see that they can be used."""
        for number in records:
            self._reader.read(number)

    def _hold(self, between: Between) -> None:
        numbers = between.earlier, between.later
        self.record_interval = self.timeline.interval(between)
        if self.records.keys() == set(numbers):
            return
        self.records = {number: record for number, record in self.records.items() if number in numbers}
        for number in numbers:
            if number not in self.records:
                self.records[number] = self._reader.read(number)
        held = self.records.values()
        self.speed = max(record.speed for record in held)
        self.diffusivity = max(record.diffusivity for record in held)
        self._turnover = max(record.turnover for record in held)
        if self.substeps > MOST_SUBSTEPS:
            raise InputError(
                f"Transport would need {self.substeps} sub-steps to each step, so some cell is far too small "
                "for its flow. Check the units of the currents and the depths, or shorten time.step_minutes."
            )


@kernel
def _interpolate(earlier: Floats, later: Floats, weight: float, now: Floats) -> None:
    for index in range(len(now)):
        now[index] = (1 - weight) * earlier[index] + weight * later[index]
