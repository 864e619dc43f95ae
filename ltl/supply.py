"""The nutrients that currents would bring to a single column, once a day."""

import math

import numpy as np

from grids.core.arrays import Floats
from grids.core.errors import InputError
from grids.parallel.mesh import Mesh
from ltl.model import PlanktonModel
from ltl.seabed import Seabed
from ltl.settings import SupplySettings

MOST_WITHDRAWN = 0.5  # of a nutrient, on a day when the run that is repeated took more than there is


class Supply:
    """The profile that deep water returns to is that of the `tracers` as they are given here.

    `today` is what the last day brought, as a concentration by cell and nutrient. A `replay` holds that for every day.
    """

    def __init__(
        self, mesh: Mesh, model: PlanktonModel, settings: SupplySettings, tracers: Floats, seabed: Seabed
    ) -> None:
        if mesh.grid.wet_count > 1:
            raise InputError(
                f"plankton.supply is for a sea of one column, and this has {mesh.grid.wet_count:,}. Remove it, and "
                "give the sea open boundaries or rivers."
            )
        cells = mesh.cells[: mesh.owned_cells]
        self._model, self._seabed, self._replaces = model, seabed, settings.replaces_buried
        self._tracers, self._volume = tracers[: len(cells)], cells["volume"][:, None]
        self._profile = self._tracers[:, seabed.nutrients]
        deep = np.clip((cells["top"] + cells["thickness"] - settings.below) / cells["thickness"], 0, 1)[:, None]
        self._pull = deep * (-math.expm1(-1 / settings.relaxation_days) if settings.relaxation_days else 0.0)
        self.today = np.zeros_like(self._profile)
        self.replay: Floats | None = None
        self._moved, self._replaced = np.zeros((mesh.owned, 2, model.width)), np.zeros_like(seabed.buried)
        self.tallies = {"supplied": self._moved, "replaced": self._replaced}  # concentration times m3

    def end_day(self, day: int) -> None:
        """Add what so many days since the start call for."""
        if not len(self._tracers):
            return
        nutrients = self._seabed.nutrients
        held = self._tracers[:, nutrients]
        if self.replay is None:
            self.today = self._pull * (self._profile - held)
            if self._replaces:
                self.today += self._seabed.as_nutrients(self._seabed.buried - self._replaced) / self._volume.sum()
                self._replaced[:] = self._seabed.buried
        else:
            wanted = self.replay[day]
            self.today = np.where(held + wanted < 0, -MOST_WITHDRAWN * held, wanted)
        self._tracers[:, nutrients] = held + self.today
        amounts = self.today * self._volume
        self._moved[0][:, nutrients] += np.maximum([amounts, -amounts], 0).sum(axis=1)

    def flows(self) -> Floats:
        """mmol of C, N and P per owned column that have come in, and that have gone out."""
        return self._model.elements(self._moved).swapaxes(0, 1)
