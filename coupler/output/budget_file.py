"""budget.nc"""

from coupler.output.netcdf import Field, RecordFile
from coupler.step.budget import FLOWS, INFLOWS, STOCKS, TOTALS
from coupler.step.plan import Plan
from coupler.step.replay import SUPPLY
from fish.population import Roster
from grids.core.elements import ELEMENTS


def define_budget(file: RecordFile, plan: Plan, roster: Roster) -> None:
    """Its records are `time`, the inflows and the terms of `Budget.book`."""
    file.begin("Budget of carbon, nitrogen and phosphorus")
    file.add_labels("element", "Element", ELEMENTS)
    for name, description in (TOTALS | STOCKS | FLOWS).items():
        since = ", since the start" if name not in STOCKS and name != "water" else ""
        file.add(Field(name, ("element",), "mol", description + since))
    for name, (_, description) in INFLOWS.items():
        file.add(Field(name, (), "m3 s-1", description))
    if plan.config.plankton.supply.is_on and plan.model.react:
        file.add_labels("nutrient", "Nutrient", list(plan.model.seabed_returns))
        file.file.createDimension("layer", int(plan.grid.layer_counts.sum()))
        file.add(Field(SUPPLY, ("layer", "nutrient"), "mmol m-3", "Brought by plankton.supply as the day ended"))
