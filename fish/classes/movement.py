"""Classes drift with the water, or swim towards what they like, from column to column."""

import math
from typing import NamedTuple

import numpy as np

from fish.classes.rates import liking
from fish.classes.state import AMOUNT, Classes, book_loss
from fish.population import EMIGRATION, MASS
from grids.core.arrays import Floats, Records
from grids.core.compiled import inlined, kernel
from grids.core.errors import InputError
from grids.core.tape import each_step
from grids.ocean.faces import Sides, cell_beyond
from grids.ocean.forcing import MOST_SUBSTEPS, SAFE_TURNOVER, Ocean
from grids.parallel.mesh import Mesh, Space
from grids.space.geometry import EAST, NORTH, OUTWARD


class Ways(NamedTuple):
    """By column and side. The last two have the halo's columns too."""

    sides: Sides
    openness: Floats  # m: the area that two columns share, over the distance between them
    liking: Floats  # (column, kind)
    leaving: Floats  # (column, side, AMOUNT or MASS, kind)


class Movement:
    """Each column sends its leavers to its neighbours, who add up their four sides in a fixed order."""

    def __init__(self, mesh: Mesh, ocean: Ocean, classes: Classes, seconds: float) -> None:
        self._mesh, self._ocean, self._classes, self._seconds = mesh, ocean, classes, seconds
        kinds, held, openness = classes.kinds, mesh.column_count, ocean.faces.conductance(with_open_sea=False)
        self._ways = Ways(ocean.faces.sides, openness, np.zeros((held, len(kinds))), np.zeros((held, 4, 2, len(kinds))))
        self._any_moves = bool(np.any(kinds["drifts"] | kinds["swims"]))
        fastest = max(mesh.ranks.from_all((openness.sum(axis=1) / classes.conditions["volume"]).max(initial=0)))
        turnover = 2 * fastest * (kinds["diffusivity"] * kinds["swims"]).max()
        self._swimming_substeps = math.ceil(turnover * seconds / SAFE_TURNOVER)
        if self._swimming_substeps > MOST_SUBSTEPS:
            raise InputError(
                f"Swimming would need {self._swimming_substeps} sub-steps to each step in columns this small. Lower "
                "the population's swimming.diffusivity, or shorten time.step_minutes."
            )

    def step(self) -> None:
        if not self._any_moves:
            return
        classes, ways, halo = self._classes, self._ways, self._mesh.halo
        each_step(_like, classes.conditions, classes.kinds, ways.liking)
        if halo.lent:  # or a lone rank's tape would stop for Python
            each_step(halo.update, ways.liking)
        count = max(self._ocean.substeps, self._swimming_substeps)
        for _ in range(count):
            each_step(_leave, classes, self._mesh.space, self._ocean.cells, ways, self._seconds / count)
            if halo.lent:
                each_step(halo.update, ways.leaving)
            each_step(_arrive, classes.stock, ways)


@kernel
def _like(conditions: Records, kinds: Records, likings: Floats) -> None:
    for column in range(len(conditions)):
        for number in range(len(kinds)):
            likings[column, number] = liking(conditions[column], kinds[number])


@kernel
def _leave(classes: Classes, space: Space, physics: Records, ways: Ways, seconds: float) -> None:
    for column in range(space.owned):
        stock, per_volume = classes.stock[column], seconds / classes.conditions[column].volume
        for side in range(4):
            beyond, leaving = ways.sides.neighbours[column, side], ways.leaving[column, side]
            outflow = _outflow(space, physics, ways, column, side)
            for number in range(len(classes.kinds)):
                kind, flow = classes.kinds[number], outflow * classes.kinds[number].drifts
                if kind.swims and beyond >= 0:
                    here, there = ways.liking[column, number], ways.liking[beyond, number]
                    flow = kind.diffusivity * ways.openness[column, side] * 2 * there / (here + there)
                for row in (AMOUNT, MASS):
                    leaving[row, number] = stock[row, number] * (flow * per_volume)
                if beyond < 0:
                    book_loss(classes, column, number, EMIGRATION, leaving[AMOUNT, number], leaving[MASS, number])


@inlined
def _outflow(space: Space, physics: Records, ways: Ways, column: int, side: int) -> float:
    """m3/s that currents and mixing take out through a side."""
    flow = 0.0
    for cell in range(space.columns[column].surface, space.columns[column].end):
        flow += max(0.0, OUTWARD[side] * physics[cell].flux[side])
        beyond = cell_beyond(space, ways.sides, column, cell, side)
        flow += physics[cell if side in (EAST, NORTH) else beyond].exchange[side // 2] if beyond != cell else 0.0
    return flow


@kernel
def _arrive(stock: Floats, ways: Ways) -> None:
    for column in range(len(stock)):
        for row in (AMOUNT, MASS):
            for number in range(stock.shape[2]):
                gain = 0.0
                for side in range(4):
                    beyond = ways.sides.neighbours[column, side]
                    gain += ways.leaving[beyond, side ^ 1, row, number] if beyond >= 0 else 0.0  # its opposite side
                    gain -= ways.leaving[column, side, row, number]
                stock[column, row, number] += gain
