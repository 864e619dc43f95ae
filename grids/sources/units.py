"""The units that ocean files come in."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.core.arrays import Floats
from grids.core.errors import InputError

UNDECLARED_FILL = 1e15  # no real value is this large


class Units(NamedTuple):
    """What a kind of quantity is converted to, and (factor, offset) from each accepted spelling."""

    standard: str
    spellings: dict[str, tuple[float, float]]


def _spelt(spellings: str, factor: float, offset: float = 0.0) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(spellings.split(), (factor, offset))


SPEED = Units(
    "m s-1",
    _spelt("ms-1 m/s m/sec meter/second meters/second meter/sec metersecond-1 metresecond-1 meterssecond-1", 1)
    | _spelt("cms-1 cm/s cm/sec centimeter/s centimeter/second centimetersecond-1", 0.01),
)
TEMPERATURE = Units(
    "degC",
    _spelt("degc degreec degreesc celsius celcius degreecelsius degreescelsius degcelsius c °c", 1)
    | _spelt("k kelvin degk degreek degreesk degreekelvin degreeskelvin", 1, -273.15),
)
LENGTH = Units("m", _spelt("m meter meters metre metres", 1) | _spelt("cm centimeters", 0.01) | _spelt("km", 1000))


def converted(variable: xr.DataArray, units: Units, where: str) -> Floats:
    """A variable's values in the standard units, which it is taken to be in if it states none."""
    given = str(variable.attrs.get("units", ""))
    spelling = re.sub(r"[\s_.^*]", "", given.lower())
    if spelling and spelling not in units.spellings:
        raise InputError(
            f"{where}: `{variable.name}` has the units '{given}', which gavros does not know. "
            f"Convert it to {units.standard}, or correct the attribute."
        )
    factor, offset = units.spellings.get(spelling, (1.0, 0.0))
    values = variable.values.astype(float)
    return np.where(np.abs(values) < UNDECLARED_FILL, values * factor + offset, np.nan)
