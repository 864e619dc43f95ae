"""gavros: the two-way coupled simulation of small pelagic fish and plankton. docs/python.md describes these names."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

_found = find_spec("coupler")
if _found and Path(_found.origin or "").parent != Path(__file__).parents[1] / "coupler":
    raise ImportError(f"{_found.origin or 'A folder named coupler'} hides gavros's own package `coupler`. Rename it.")

import coupler  # noqa: E402

if TYPE_CHECKING:
    from coupler import *  # noqa: F403

__all__ = coupler.__all__


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'gavros' has no attribute '{name}'")
    return getattr(coupler, name)


def __dir__() -> list[str]:
    return __all__
