"""gavros: the two-way coupled simulation of small pelagic fish and plankton.

The public API is what this module exports, and what docs/python.md names for a plankton model or an ocean of one's own.
Each name here is imported when first used, to keep the command quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coupler.budget import BudgetError
    from coupler.calibration.search import calibrate
    from coupler.config.reading import load_config
    from coupler.oceans.running import compute_ocean
    from coupler.output.results import Results, open_results
    from coupler.reports.page import report
    from coupler.restart.stopping import RunStopped
    from coupler.runs.running import check, run
    from coupler.studies.ranges import compare
    from coupler.studies.running import study
    from grids.core.errors import GavrosError, InputError

__all__ = [
    "BudgetError",
    "GavrosError",
    "InputError",
    "Results",
    "RunStopped",
    "calibrate",
    "check",
    "compare",
    "compute_ocean",
    "load_config",
    "open_results",
    "report",
    "run",
    "study",
]

_HOMES = (
    "grids.core.errors",
    "coupler.restart.stopping",
    "coupler.budget",
    "coupler.config.reading",
    "coupler.output.results",
    "coupler.runs.running",
    "coupler.studies.ranges",
    "coupler.reports.page",
    "coupler.studies.running",
    "coupler.calibration.search",
    "coupler.oceans.running",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'coupler' has no attribute '{name}'")
    return next(getattr(module, name) for module in map(import_module, _HOMES) if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
