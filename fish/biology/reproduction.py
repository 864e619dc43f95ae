"""Energy allocation, spawning and the embryo (Politikos et al. 2015, Fig. 3).

The buffer and the eggs are reckoned as g of fish tissue, so moving weight into them conserves C, N and P.
"""

from fish.biology.size import weight_at
from grids.core.arrays import Record
from grids.core.compiled import inlined


@inlined
def is_in_season(length: float, surface_temperature: float, kind: Record) -> bool:
    """Whether a fish is mature and the sea at the right temperature."""
    return length > kind.maturity_length and kind.spawning_above < surface_temperature < kind.spawning_below


@inlined
def allocate_and_spawn(fish: Record, surface_temperature: float, kind: Record) -> float:
    """Settle the day's net gain between body and buffer. Returns the eggs that each fish lays."""
    in_season = is_in_season(fish.length, surface_temperature, kind)
    eggs = kind.daily_fecundity * fish.weight
    batch = eggs * kind.egg_weight
    if kind.constant_fecundity:
        share = kind.constant_share * in_season
        fish.weight -= share * batch
        return share * eggs

    # A surplus fills the buffer first, and a deficit drains it first, by up to one batch a day.
    stored = (
        min(fish.gain_today, batch) * in_season if fish.gain_today > 0 else max(fish.gain_today, -batch, -fish.buffer)
    )
    fish.weight -= stored
    fish.buffer += stored
    if in_season and fish.buffer >= batch:
        fish.buffer -= batch
        return eggs
    return 0.0


@inlined
def development_rate(temperature: float, kind: Record) -> float:
    """The share of the time from spawning to first feeding that passes in a day."""
    if temperature <= 0:
        return 0.0
    return temperature**-kind.hatching_exponent / (kind.hatching_days * kind.first_feeding)


@inlined
def first_feeding_weight(egg_weight: float, kind: Record) -> float:
    """g. Hatching creates no mass; yolk beyond this goes back to the water."""
    return min(egg_weight, weight_at(kind.first_feeding_length, kind))
