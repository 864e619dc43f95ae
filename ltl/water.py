"""What a body of water holds, in terms that every plankton model understands."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from grids.core.arrays import Floats
from grids.core.parameters import NonNegative, Section, parameter

Profile = Annotated[
    list[NonNegative],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value),
]


def _holds(unit: str, description: str) -> Any:
    return parameter([0.0], unit, description)


class Water(Section):
    """Each concentration is one number, or a list with one for each of `depths`."""

    depths: Profile = parameter([0.0], "m", "Depths of the values in lists, increasing")
    nitrate: Profile = _holds("mmol m-3", "Nitrate")
    ammonium: Profile = _holds("mmol m-3", "Ammonium")
    phosphate: Profile = _holds("mmol m-3", "Phosphate")
    silicate: Profile = _holds("mmol m-3", "Silicate")
    phytoplankton: Profile = _holds("mgC m-3", "Phytoplankton, shared equally among its groups")
    bacteria: Profile = _holds("mgC m-3", "Bacteria")
    microzooplankton: Profile = _holds("mgC m-3", "Microzooplankton, and as many flagellates")
    mesozooplankton: Profile = _holds("mgC m-3", "Mesozooplankton")
    detritus: Profile = _holds("mgC m-3", "Detritus at Redfield quotas")
    labile_carbon: Profile = _holds("mgC m-3", "Labile dissolved organic carbon")
    semilabile_carbon: Profile = _holds("mgC m-3", "Semi-labile dissolved organic carbon")
    organic_nitrogen: Profile = _holds("mmol m-3", "Labile dissolved organic nitrogen")
    organic_phosphorus: Profile = _holds("mmol m-3", "Labile dissolved organic phosphorus")

    @model_validator(mode="after")
    def _lists_match_depths(self) -> Self:
        if any(deeper <= shallower for shallower, deeper in pairwise(self.depths)):
            raise ValueError("`depths` must increase")
        for name, values in self:
            if len(values) not in (1, len(self.depths)):
                raise ValueError(
                    f"`{name}` has {len(values)} values for {len(self.depths)} depths; give one, or one for each"
                )
        return self

    def completed_from(self, usual: "Water") -> "Water":
        """With what was not stated taken from other water, on the depths of both."""
        if self.model_fields_set == set(Water.model_fields):
            return self
        depths = np.union1d(self.depths, usual.depths)
        stated = {name: values for name, values in self.at(depths).items() if name in self.model_fields_set}
        profiles = {name: values.tolist() for name, values in (usual.at(depths) | stated).items()}
        return Water(depths=depths.tolist(), **{name: v if len(set(v)) > 1 else v[:1] for name, v in profiles.items()})

    def at(self, depth: Floats) -> dict[str, Floats]:
        """Each concentration at some depths: linear between `depths`, and constant beyond them."""
        return {name: np.interp(depth, self.depths[: len(values)], values) for name, values in self if name != "depths"}
