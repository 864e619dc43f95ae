"""The equations of one class in one column."""

import math

import numpy as np

from grids.core.arrays import Floats, Record
from grids.core.compiled import inlined

# What a column's animals meet, as means over its depth.
CONDITIONS = np.dtype(
    [
        ("prey", np.float64, (3,)),  # mg C m-3 of each of FOODS
        ("temperature", np.float64),  # degC
        ("salinity", np.float64),
        ("depth", np.float64),  # m
        ("volume", np.float64),  # m3
    ]
)
ROUND_OFF = 1e-9  # so that interpolating a constant that lies on a threshold does not carry it across
TOLERANCE = 0.1  # of a liked range's width: this far outside it, liking has fallen to 1 / e
LEAST_LIKING = 1e-30


@inlined
def food(here: Record, kind: Record) -> float:
    """mg C m-3."""
    return kind.diet[0] * here.prey[0] + kind.diet[1] * here.prey[1] + kind.diet[2] * here.prey[2]


@inlined
def ration(here: Record, weight: float, crowd: float, kind: Record) -> float:
    """Food per body carbon and day, for animals of `weight` g in a population of `crowd` mg C m-3."""
    spare = food(here, kind) - kind.threshold
    if spare <= 0 or kind.max_ration == 0:
        return 0.0
    half = kind.half_saturation * (crowd if kind.is_per_biomass else 1.0)
    response = -math.expm1(-math.log(2) * spare / half) if kind.is_ivlev else spare / (spare + half)
    fastest = (kind.max_ration * math.exp(kind.warming * here.temperature)) ** kind.ration_exponent
    return fastest * response * ((weight * kind.carbon) ** (kind.weight_exponent - 1) if weight > 0 else 1.0)


@inlined
def ration_while_growing(first: float, days: float, kind: Record) -> float:
    """An individual's mean ration over `days`, from its `first`. It falls as the animal grows, and a larva can double.

    Its weight follows Bernoulli's equation, dW/dt = a W^n - k W, and this is the constant ration that ends there too.
    """
    power = 1 - kind.weight_exponent
    shrinking = kind.resting_respiration * power * days
    hungry = first * (math.expm1(shrinking) / shrinking if shrinking > 0 else 1.0)  # if it kept none of its food
    growing = kind.efficiency * hungry * power * days
    return hungry * (math.log1p(growing) / growing if growing > 0 else 1.0)


@inlined
def scope_for_growth(eaten: float, kind: Record) -> float:
    """Per day, on a ration."""
    return kind.efficiency * eaten - kind.resting_respiration


@inlined
def temperature_factor(temperature: float, kind: Record) -> float:
    """Martins (2002), Eqs. 6a and 6b. The second applies from the optimum on."""
    if temperature < kind.optimum_temperature:
        cool = (max(temperature, 0.0) / kind.optimum_temperature) ** 2.5
        return cool * math.exp(1 - cool)
    heat = (temperature - kind.optimum_temperature) / (kind.highest_temperature - kind.optimum_temperature)
    return max(0.0, 1 - heat * heat)


@inlined
def end_weight(weight: float, temperature: float, kind: Record) -> float:
    """g at the end of a class that was entered at `weight` (Martins 2002, Eq. 5)."""
    mg = 1000 * weight
    per_day = kind.anabolism * mg ** (2 / 3) - kind.catabolism * mg
    return max(0.0, mg + temperature_factor(temperature, kind) * kind.days * per_day) / 1000


@inlined
def brood(here: Record, weight: float, kind: Record) -> float:
    """The young of one spawner (Martins 2002, Eq. 7); for biomass, what becomes of each g that is shed."""
    if here.salinity <= kind.lowest_salinity + ROUND_OFF:
        return 0.0
    if not kind.is_numbers:
        return 1.0
    band = 0
    while here.temperature + ROUND_OFF >= kind.band_ends[band]:
        band += 1
    length = (1000 * weight / kind.length_weight[0]) ** (1 / kind.length_weight[1])
    return max(0.0, kind.brood_size[band] + kind.brood_slope[band] * length)


@inlined
def liking(here: Record, kind: Record) -> float:
    """What swimmers' concentration tends to be in proportion to."""
    discomfort = _outside(here.temperature, kind.liked_temperature) + _outside(here.salinity, kind.liked_salinity)
    discomfort += _outside(here.depth, kind.liked_depth)
    return (food(here, kind) + LEAST_LIKING) * max(math.exp(-discomfort), LEAST_LIKING)


@inlined
def _outside(value: float, span: Floats) -> float:
    beyond = span[0] - value if value < span[0] else value - span[1] if value > span[1] else 0.0
    return (beyond / (TOLERANCE * (span[1] - span[0]))) ** 2
