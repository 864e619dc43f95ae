"""Photosynthetically active light in each cell."""

from typing import NamedTuple

import numpy as np

from grids.core.arrays import Floats, Records
from grids.core.compiled import inlined, kernel
from grids.core.lanes import WIDTH, aligned_zeros, expm1, groups_of, load, spread, store, total
from grids.core.tape import each_step
from grids.ocean.forcing import Ocean
from grids.parallel.mesh import Space
from grids.space.clock import DAY
from ltl.model import PlanktonModel
from ltl.reaction import Cells
from ltl.settings import LightSettings


class _Water(NamedTuple):
    shading: Floats  # 1/m at a concentration of 1, by tracer
    groups: tuple[int, ...]  # of eight tracers
    background: Floats  # 1/m, per owned column
    par_share: float
    darkening: Floats  # (cell, 1), 1/m; no rows at first order


class Light:
    """Attenuation by the water and by what is in it.

    A bloom shades itself within a long step. So at second order its shade is that of the step's middle, as foreseen
    from the `darkening` that the reactions caused in the step before.
    """

    def __init__(
        self, model: PlanktonModel, settings: LightSettings, background: Floats, most_cells: int, foreseen_cells: int
    ) -> None:
        shading = model.row([variable.shading for variable in model.variables])
        self._acclimation_seconds = settings.acclimation_days * DAY
        self.darkening = np.zeros((foreseen_cells, 1))
        self._water = _Water(shading, groups_of(model.width), background, settings.par_share, self.darkening)
        self._scratch = aligned_zeros(4, most_cells)
        self._scratch[:] = 1.0  # so that the lanes past the last cell get a finite light too

    def shine(self, space: Space, columns: tuple[int, int], ocean: Ocean, cells: Cells) -> None:
        """Set the light to its mean over each cell's thickness. `cells` are those of a range of columns."""
        each_step(_attenuate, space, columns, ocean.sky, cells, self._water, self._scratch)
        if seconds := self._acclimation_seconds:
            each_step(_acclimate, space, columns, ocean.cells, seconds, cells.daytime_light, self._scratch[3])

    def note_darkening(self, first_cell: int, cells: Cells) -> None:
        """Once the cells that were last shone on have reacted."""
        if len(self.darkening):
            each_step(_note_darkening, first_cell, cells.tracers, cells.active, self._water, self._scratch)


@inlined
def _shade(water: _Water, tracers: Floats, cell: int) -> float:
    shade = spread(0.0)
    for group in range(0, WIDTH * len(water.groups), WIDTH):
        shade += load(water.shading, (group,)) * load(tracers, (cell, group))
    return total(shade)


@kernel
def _note_darkening(first: int, tracers: Floats, count: int, water: _Water, scratch: Floats) -> None:
    for cell in range(count):
        water.darkening[first + cell, 0] = _shade(water, tracers, cell) - scratch[2, cell]


@kernel
def _attenuate(
    space: Space, columns: tuple[int, int], sky: Records, cells: Cells, water: _Water, scratch: Floats
) -> None:
    optical_depths, absorbed, shades, first = scratch[0], scratch[1], scratch[2], space.columns[columns[0]].surface
    for index in range(columns[0], columns[1]):
        for cell in range(space.columns[index].surface - first, space.columns[index].end - first):
            shade = _shade(water, cells.tracers, cell)
            if len(water.darkening):
                shades[cell] = shade
                shade += max(water.darkening[first + cell, 0], -shade) / 2
            optical_depths[cell] = (water.background[index] + shade) * space.cells[first + cell].thickness
    for cell in range(0, cells.active, WIDTH):
        optical_depth = load(optical_depths, (cell,))
        share = -expm1(-optical_depth)
        store(absorbed, (cell,), share)
        store(cells.light, (cell,), share / optical_depth)
    for index in range(columns[0], columns[1]):
        arriving = water.par_share
        for cell in range(space.columns[index].surface - first, space.columns[index].end - first):
            mean = arriving * cells.light[cell]
            cells.light[cell] = mean * sky[index].shortwave
            if len(cells.light_by_half):
                cells.light_by_half[0, cell] = mean * sky[index].early_shortwave
                cells.light_by_half[1, cell] = mean * sky[index].late_shortwave
            cells.daytime_light[cell] = mean * sky[index].daytime_shortwave
            arriving *= 1 - absorbed[cell]


@kernel
def _acclimate(
    space: Space, columns: tuple[int, int], physics: Records, seconds: float, light: Floats, from_below: Floats
) -> None:
    """Mix the light as the water mixes: what cells remember, if they forget it exponentially over so many seconds."""
    first = space.columns[columns[0]].surface
    for column in space.columns[columns[0] : columns[1]]:
        weight_above = light_above = 0.0
        for cell in range(column.surface, column.end):
            volume, swapped = space.cells[cell].volume, physics[cell].vertical_exchange * seconds
            share = 1 / (volume + weight_above + swapped)
            light[cell - first] = (volume * light[cell - first] + light_above) * share
            from_below[cell - first] = swapped * share
            weight_above, light_above = (volume + weight_above) * swapped * share, swapped * light[cell - first]
        for row in range(column.end - first - 2, column.surface - first - 1, -1):
            light[row] += from_below[row] * light[row + 1]
