"""What joins the ocean, the plankton and the fish. `import gavros` gives the same names as this.

The public API is what this module exports, and what docs/python.md names for a plankton model or an ocean of one's own.
Each name here is imported when first used, to keep the command quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coupler.names import require_own_packages

require_own_packages()

if TYPE_CHECKING:
    from coupler.calibration.search import calibrate
    from coupler.commands.check import check
    from coupler.commands.study import study
    from coupler.config.reading import load_config
    from coupler.oceans.running import compute_ocean
    from coupler.output.results import Results, open_results
    from coupler.reports.page import report
    from coupler.restart.stopping import RunStopped
    from coupler.runs.running import run
    from coupler.step.budget import BudgetError
    from coupler.studies.ranges import compare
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
    "coupler.step.budget",
    "coupler.config.reading",
    "coupler.output.results",
    "coupler.runs.running",
    "coupler.commands.check",
    "coupler.studies.ranges",
    "coupler.oceans.running",
    "coupler.calibration.search",
    "coupler.reports.page",
    "coupler.commands.study",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'coupler' has no attribute '{name}'")
    return next(getattr(module, name) for module in map(import_module, _HOMES) if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
