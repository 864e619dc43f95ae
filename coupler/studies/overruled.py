"""Keys that a member could change to no effect, so that a study would find no difference and not say why."""

import re

from coupler.step.plan import Plan
from grids.core.elements import FOODS
from grids.sources.boxes import Boxes
from ltl.prescribed_prey import food_series

_STOCKING = re.compile(r"fish\.populations\..*\.initial|fish\.species\..*\.initial\.\w+")


def overruling(key: str, plan: Plan, inherits_fish: bool) -> str:
    """What takes the place of a key, and the remedy. Empty, if nothing does."""
    table, _, name = key.rpartition(".")
    config = plan.config
    if table == "ocean.boxes" and isinstance(plan.source, Boxes) and name in plan.source.tabled:
        return (
            f'that column of {config.ocean.boxes.series_file} replaces it. Give the member another `series_file`, or ""'
        )
    if table == "plankton.prescribed.series" and name in FOODS and config.plankton.model == "prescribed":
        given = config.plankton.prescribed
        if getattr(given, name) or name in food_series(given, plan.fields).columns:
            return "that food comes from a file. Give the member another file, or a `factor`"
    has_rivers = (config.plankton.rivers or config.plankton.river_file) and config.plankton.model != "prescribed"
    if key == "plankton.river_load_factor" and not has_rivers:
        return "this sea's plankton have no rivers. Give it plankton.rivers or plankton.river_file"
    if inherits_fish and config.start.keep_fish and _STOCKING.fullmatch(key):
        return "the fish are those of the spin-up. Set start.keep_fish = false, or spin up without fish"
    return ""
