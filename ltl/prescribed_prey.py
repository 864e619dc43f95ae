"""Prey that is given, in place of plankton that is modelled."""

from collections.abc import Iterable

import numpy as np

from grids.core.arrays import Floats
from grids.core.elements import FOODS
from grids.core.errors import InputError
from grids.ocean.fields import Fields
from grids.ocean.forcing import Ocean
from grids.ocean.sampler import Sampler
from grids.ocean.series import Series
from grids.ocean.timeline import Timeline
from grids.parallel.mesh import Mesh
from grids.space.clock import Moment
from ltl.given_water import per_mg_carbon
from ltl.local_step import SUMMED_TEMPERATURE
from ltl.model import PlanktonModel
from ltl.models.prescribed import PrescribedSettings
from ltl.plankton import Plankton
from ltl.settings import PlanktonSettings

RICHEST_FOOD = 1e6  # mg C m-3


def food_series(given: PrescribedSettings, fields: Fields) -> Series:
    """The food that is the same everywhere, before its `factor`."""
    monthly, limits = {name: getattr(given.series, name) for name in FOODS}, dict.fromkeys(FOODS, (0, RICHEST_FOOD))
    return Series(monthly, given.series.file, limits, fields.clock.start.calendar, fields.ocean.repeat)


class PrescribedPrey(Plankton):
    """It lies outside the budget, in which what the fish eat is an input."""

    def __init__(
        self, mesh: Mesh, model: PlanktonModel, settings: PlanktonSettings, fields: Fields, order: int = 1
    ) -> None:
        super().__init__(mesh, model, PlanktonSettings(), fields)
        given, self._samplers = settings.prescribed, {}
        for place, name in enumerate(FOODS):
            if files := getattr(given, name):
                field = fields.open(f"plankton.prescribed.{name}", files)
                factor = per_mg_carbon(field, given.nitrogen_quota, given.phosphorus_quota)
                self._samplers[place] = Sampler(field, mesh, np.arange(mesh.owned_cells), factor, fields)
        series = food_series(given, fields)
        self._given = {name for name in FOODS if getattr(given, name) or series.values[name].any()} | series.columns
        self._series = given.series.factor * np.column_stack([series.values[name] for name in model.prey])
        self._timeline = Timeline(series.times, fields.clock, fields.ocean, f"The rows of {given.series.file}")
        fields.note(*series.notes, *self._timeline.notes)
        self.update(fields.clock.moment(0))

    def require(self, foods: Iterable[str]) -> None:
        """Fish would starve, with no word, on a food that nothing is said about."""
        for food in (name for name in foods if name not in self._given):
            raise InputError(
                f"plankton.prescribed: the fish eat {food}, but none is given. Set plankton.prescribed.{food}.name "
                f"or plankton.prescribed.series.{food}, or add that column to plankton.prescribed.series.file."
            )

    def update(self, now: Moment) -> None:
        earlier, later, weight = self._timeline.at(now)
        owned = self.tracers[: self._mesh.owned_cells]
        owned[:, : len(self.model.prey)] = (1 - weight) * self._series[earlier] + weight * self._series[later]
        for place, sampler in self._samplers.items():
            owned[:, place] = sampler.at(now)

    def react(self, now: Moment, ocean: Ocean) -> None:
        """Its own model has fed it."""
        self.local.kept.sums[:, SUMMED_TEMPERATURE] += ocean.cells["temperature"][: self._mesh.owned_cells]

    def move(self, ocean: Ocean, steps: int = 1) -> None:
        """Its own model has moved it."""
        self.transport.count(steps)

    def stocks(self) -> dict[str, Floats]:
        return {name: np.zeros_like(amounts) for name, amounts in super().stocks().items()}
