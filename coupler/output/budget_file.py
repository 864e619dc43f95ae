"""budget.nc"""

from pathlib import Path

from coupler.budget import FLOWS, STOCKS, TOTALS
from coupler.output.netcdf import Field, RecordFile
from coupler.plan import Plan
from grids.core.elements import ELEMENTS


def create_budget_file(path: Path, plan: Plan) -> RecordFile:
    """Its records are `time` and the terms of `Budget.book`."""
    file = RecordFile(path, "Budget of carbon, nitrogen and phosphorus", plan)
    file.add_labels("element", "Element", ELEMENTS)
    for name, description in (TOTALS | STOCKS | FLOWS).items():
        since = ", since the start" if name not in STOCKS and name != "water" else ""
        file.add(Field(name, ("element",), "mol", description + since))
    return file
