"""The units that users' files and tables come in.

UDUNITS reads them, except for the common spellings that it refuses or misreads: to it, `ms-1` is per millisecond
and `mg C` has coulombs. Those are listed here, which also spares most runs its import.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from grids.core.arrays import Floats
from grids.core.elements import MG_PER_MMOL_CARBON
from grids.core.errors import InputError

UNDECLARED_FILL = 1e15  # no real value is this large
ZERO_CELSIUS = 273.15  # K
SEAWATER = 1.025  # kg per litre

_SYMBOLS = (
    (r"met(er|re)s?", "m"), (r"sec(ond)?s?", "s"), (r"lit(er|re)s?|dm3", "l"), (r"grams?", "g"), (r"moles?", "mol"),
    (r"watts?", "w"), (r"tonnes?|tons?", "t"), (r"kilo", "k"), (r"centi(?!grade)", "c"), (r"milli", "m"),
    (r"nano", "n"), (r"micro|µ|μ", "u"),
    (r"degrees?|°", "deg"), (r"celsius|celcius|centigrade", "c"), (r"kelvins?", "k"), (r"per", "/"),
)  # fmt: skip


class Units(NamedTuple):
    """What a kind of quantity is converted to, and (factor, offset) from each accepted spelling."""

    standard: str
    spellings: dict[str, tuple[float, float]]
    per_mass: str = ""  # the standard unit with kilograms of seawater for cubic metres, if it may be given so
    element: str = ""  # what it is an amount of, as in `element_in`
    most: float = math.inf  # a median beyond this is in another unit than it says


def _spelt(spellings: str, factor: float, offset: float = 0.0) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(spellings.split(), (factor, offset))


SPEED = Units("m s-1", _spelt("ms-1", 1) | _spelt("cms-1", 0.01))
FLOW = Units("m3 s-1", _spelt("m3s-1 cumecs", 1))
DEGREES = Units("degrees", _spelt("deg dege degn degeast degnorth e n decimaldeg", 1))
TEMPERATURE = Units("degC", _spelt("degc c degreec degsc", 1) | _spelt("k degk kdeg", 1, -ZERO_CELSIUS))
SALINITY = Units("1", _spelt("1 1e-3 0001 psu pss-78 ppt gkg-1", 1))
LENGTH = Units("m", _spelt("m", 1) | _spelt("cm", 0.01) | _spelt("km", 1000))
DIFFUSIVITY = Units("m2 s-1", _spelt("m2s-1", 1) | _spelt("cm2s-1", 1e-4))
ATTENUATION = Units("m-1", _spelt("m-1 1m-1", 1))
IRRADIANCE = Units("W m-2", _spelt("wm-2", 1))
RADIANT_ENERGY = Units("J m-2", _spelt("jm-2", 1))
HUMIDITY = Units("kg kg-1", _spelt("1 kgkg-1", 1) | _spelt("gkg-1", 1e-3))
RAINFALL = Units("m s-1", _spelt("ms-1", 1) | _spelt("kgm-2s-1", 1e-3))
# Surveys write nm for the nautical mile and mt for the tonne, which are not what UDUNITS makes of them.
BIOMASS_DENSITY = Units(
    "t km-2",
    _spelt("tkm-2 gm-2 mtkm-2", 1) | _spelt("kgkm-2", 1e-3)
    | _spelt("tnmi-2 tnm-2 mtnm-2 mtnmi-2", 1 / 1.852**2) | _spelt("kgnmi-2 kgnm-2", 1e-3 / 1.852**2),
    most=1e5,
)  # fmt: skip
PER_AREA = Units("m-2", _spelt("m-2 1m-2 eggsm-2", 1), most=1e7)
TONNES = Units("t", _spelt("t mt", 1) | _spelt("kt", 1e3) | _spelt("kg", 1e-3))
PRESSURE = Units("dbar", _spelt("dbar decibar decibars db", 1))
MASS_CONCENTRATION = Units(
    "mg m-3", _spelt("mgm-3 ugl-1", 1) | _spelt("gm-3 mgl-1", 1e3) | _spelt("kgm-3", 1e6), "ug kg-1", "c", 2e4
)
PRODUCTION = Units("mg m-3 d-1", _spelt("mgm-3d-1 mgcm-3d-1 ugl-1d-1 ugcl-1d-1 mgcm-3day-1", 1))
CHLOROPHYLL = MASS_CONCENTRATION._replace(element="chl", most=300)
NUTRIENT = Units(
    "mmol m-3",
    _spelt("mmolm-3 umoll-1 um", 1) | _spelt("molm-3 mmoll-1", 1e3) | _spelt("moll-1", 1e6)
    | _spelt("umolkg-1", SEAWATER) | _spelt("molkg-1", 1e6 * SEAWATER) | _spelt("nm", 1e-3),
    "umol kg-1",
)  # fmt: skip
NUTRIENTS = {
    name: NUTRIENT._replace(element=element, most=most)
    for element, most, names in (
        ("n", 1e3, ("nitrate", "ammonium", "organic_nitrogen")),
        ("p", 100, ("phosphate", "organic_phosphorus")),
        ("si", 1e3, ("silicate",)),
    )
    for name in names
}
MG_PER_MMOL = {"c": MG_PER_MMOL_CARBON, "n": 14.007, "p": 30.974, "si": 28.086}
REDFIELD = {"n": 16 / 106 / MG_PER_MMOL_CARBON, "p": 1 / 106 / MG_PER_MMOL_CARBON}  # mmol per mg C
ELEMENTS = {"carbon": "c", "nitrogen": "n", "phosphorus": "p", "silicon": "si"}
METRES_PER_DECIBAR = 0.993  # within 1 % down to 2,000 m
_IONS = {"no3": "n", "nh4": "n", "po4": "p", "sio2": "si", "sio3": "si", "sio4": "si", "chla": "chl"}


def plainly(text: str) -> str:
    """Units in one spelling: `meter second-1`, `m/sec` and `m s**-1` all become `ms-1`."""
    text = text.lower().translate(str.maketrans("⁻¹²³", "-123"))
    for pattern, symbol in _SYMBOLS:
        text = re.sub(pattern, symbol, text)
    return re.sub(r"/([a-z]+)(\d?)", lambda per: f"{per[1]}-{per[2] or 1}", re.sub(r"[\s_.^*(){}]", "", text))


def element_in(text: str) -> tuple[str, str]:
    """What units like `mmol N m-3` are an amount of (c, n, p, si or chl), if they say, and the units without that."""
    if re.search(r"(?<![A-Za-z])(cm|CM|centimet)", text):  # whose c is no carbon
        found = re.fullmatch(r"([munk]?(?:mol|g))-?(c|n|p|si)(cm-3)", _without_names(text))
    else:
        found = re.fullmatch(
            rf"([munk]?(?:mol|g))-?(c|n|p|si|chl|{'|'.join(_IONS)})-?a?(m-3|l-1|kg-1)", _without_names(text)
        )
    # A mass of nitrate could be that of the ion, or of its nitrogen.
    if found is None or (found[1].endswith("g") and found[2] in _IONS and found[2] != "chla"):
        return "", text
    return _IONS.get(found[2], found[2]), f"{found[1]} {found[3]}"


def _without_names(text: str) -> str:
    for name, symbol in (ELEMENTS | {"chlorophyll": "chl"}).items():
        text = re.sub(name, symbol, text, flags=re.IGNORECASE)
    return plainly(text)


def _conversion(text: str, units: Units) -> tuple[float, float] | None:
    if plainly(text) in units.spellings or not plainly(text) or units in (TEMPERATURE, SALINITY, DEGREES):
        return units.spellings.get(plainly(text))
    import cf_units

    for standard, factor in ((units.standard, 1.0), (units.per_mass, SEAWATER))[: 1 + bool(units.per_mass)]:
        with suppress(ValueError), cf_units.suppress_errors():
            ratio = cf_units.Unit(re.sub("µ|μ", "u", text)) / cf_units.Unit(standard)
            # A wilder factor comes of a prefix that was not meant, as nano in a nautical mile.
            if ratio.is_dimensionless() and 1e-13 < ratio.convert(1.0, "1") < 1e13:
                return factor * float(f"{ratio.convert(1.0, '1'):.14g}"), 0.0
    return None


def is_known(text: str, units: Units) -> bool:
    return _conversion(text, units) is not None


def conversion(text: str, units: Units, what: str) -> tuple[float, float]:
    """The factor and the offset to the standard unit, which is assumed if none is stated."""
    if (found := _conversion(text, units)) is None and plainly(text):
        raise InputError(
            f"{what} has the units '{text}', which gavros does not know. Convert it to {units.standard}, or correct "
            "its units."
        )
    return found or (1.0, 0.0)


def element_of(text: str, described: str) -> str:
    """The one that units name, or else the only one that a variable's names speak of."""
    spoken_of = [symbol for name, symbol in ELEMENTS.items() if name in described.lower()]
    return element_in(text)[0] or (spoken_of[0] if len(spoken_of) == 1 else "")


def with_element(
    text: str, units: Units, what: str, described: str = "", quotas: Mapping[str, float] = REDFIELD
) -> tuple[float, float]:
    """As `conversion`, for units that may name their element, like `mg N/l` for a nutrient.

    Plankton may be given as their N or P, at `quotas` in mmol per mg C. A wrong element is refused.
    """
    stated, bare = element_in(text)
    is_nutrient = units.standard == NUTRIENT.standard
    element = stated if is_nutrient or units.element != "c" else element_of(text, described)
    allowed = {"c": ("c", *quotas), "": ("n", "p", "si") * is_nutrient}.get(units.element, (units.element,))
    if stated and stated not in allowed:
        raise InputError(
            f"{what} has the units '{text}', which are of {stated.title()}, and it is no amount of that. Convert it to "
            f"{units.standard}{f' of {units.element.title()}' * bool(units.element)}, or correct its units."
        )
    if element not in MG_PER_MMOL or element not in allowed:
        return conversion(bare, units, what)
    if in_moles := _conversion(bare, NUTRIENT):
        mmol = in_moles[0]
    elif element == "c":
        return conversion(bare, units, what)
    else:
        mmol = conversion(bare, MASS_CONCENTRATION, what)[0] / MG_PER_MMOL[element]
    return (mmol if is_nutrient else mmol * MG_PER_MMOL_CARBON if element == "c" else mmol / quotas[element]), 0.0


def description_of(attributes: Mapping[Any, Any]) -> str:
    return f"{attributes.get('standard_name', '')} {attributes.get('long_name', '')}"


def implausible(values: Floats, units: Units, what: str) -> str:
    """Says so if values in the standard unit are too large by far, whatever the cause."""
    finite = values[np.isfinite(values)]
    if not (finite.size and np.median(finite) > units.most):
        return ""
    return f"{what} is about {np.median(finite):.2g} {units.standard}, far more than a sea holds. Check its units."


def converted(variable: xr.DataArray, units: Units, where: str) -> Floats:
    """A variable's values in the standard unit."""
    factor, offset = with_element(
        str(variable.attrs.get("units", "")), units, f"{where}: `{variable.name}`", description_of(variable.attrs)
    )
    return without_fill(variable.values) * factor + offset


def without_fill(values: np.ndarray) -> Floats:
    """With NaN for fill values that the file did not declare."""
    return np.where(np.abs(values) < UNDECLARED_FILL, values, np.nan).astype(float)
