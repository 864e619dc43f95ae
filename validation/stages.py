"""All that `make regenerate` makes, in order."""

from collections.abc import Callable
from typing import NamedTuple

from validation import (
    abundance,
    estuaries,
    fits,
    gkanasos,
    hindcast,
    holding,
    oceans,
    politikos,
    range_twins,
    resolution,
    season,
    stations,
    young,
)
from validation.passages import Passages


class Stage(NamedTuple):
    """`make` takes a folder for its runs, and then the files that it `needs`."""

    make: Callable[..., Passages]
    probes: tuple[str, ...]  # the parts of the model that it rests on
    files: tuple[str, ...] = ()  # in configs/: what else it rests on, and what it writes there
    needs: tuple[str, ...] = ()  # observations that do not ship


def _specs(*names: str) -> tuple[str, ...]:
    return tuple(f"calibrations/{name}" for name in names)


ANCHOVY, COLUMN = ("anchovy", "life cycle"), ("anchovy", "life cycle", "column")
TARGETS = _specs("north-aegean*.csv", "surveyed-stock.csv")
SETS, HEADLINE = "data/north-aegean-3-sets.csv", "studies/north-aegean-range.toml"
GENERAL = (*_specs("general-plankton.toml", "north-aegean.csv", "north-aegean-food-web.csv"), "stations/*.csv")
STAGES = {
    "general": Stage(fits.general, ("plankton", "station"), GENERAL),
    "stations": Stage(stations.passages, ("plankton", "station"), GENERAL),
    "states": Stage(fits.states, ("first guess", "first guess in veros"), ("data/north-aegean*-3-state.nc",)),
    "fit": Stage(fits.anchovy, ANCHOVY, (*_specs("north-aegean.toml"), *TARGETS)),
    "sardine": Stage(fits.sardine, (*ANCHOVY, "sardine"), _specs("north-aegean-sardine.toml", "anchovy-sardine.csv")),
    "two-species": Stage(fits.two_species, ("two species",), _specs("anchovy-sardine.*")),
    "sets": Stage(fits.sets, ANCHOVY, (*_specs("north-aegean-sets.toml"), *TARGETS, SETS)),
    "hindcast": Stage(hindcast.passages, (*ANCHOVY, "veros"), (*TARGETS, HEADLINE)),
    "maps": Stage(hindcast.maps, (*ANCHOVY, "veros"), needs=("maps",)),
    "season": Stage(season.passages, (*ANCHOVY, "plankton"), TARGETS),
    "headline": Stage(politikos.headline, ANCHOVY, (HEADLINE, SETS)),
    "paper": Stage(politikos.paper, ANCHOVY, ("studies/politikos-2015-range.toml", SETS)),
    "cues": Stage(politikos.cues, ANCHOVY),
    "twins": Stage(range_twins.twins, COLUMN, _specs("north-aegean-sets.toml")),
    "birthday": Stage(young.birthday_and_warming, COLUMN),
    "biscay": Stage(young.biscay, (*ANCHOVY, "biscay")),
    "abundance": Stage(abundance.passages, ANCHOVY),
    "resolution": Stage(resolution.passages, COLUMN),
    "holding": Stage(holding.passages, (*ANCHOVY, "held"), ("data/aegean-anchovy-assessment.csv",)),
    "gkanasos": Stage(gkanasos.stocks, ("sardine", "two species")),
    "fisheries": Stage(
        gkanasos.fisheries, ("two species",), ("studies/exploitation.toml", "studies/closed-season.toml")
    ),
    "oceans": Stage(oceans.passages, ("own plankton", "veros"), ("data/north-aegean-dynamic.nc",), ("altimetry",)),
    "chain": Stage(estuaries.food_chain, ("food chain",), ("studies/tagus-food-chain.toml",)),
    "growth": Stage(estuaries.growth, ("growth",), ("studies/tagus-growth.toml",)),
    "amphipod": Stage(estuaries.amphipod, ("amphipod",), ("studies/mondego-amphipod.toml",)),
    "shrimp": Stage(estuaries.shrimp, ("amphipod", "food chain")),
}
