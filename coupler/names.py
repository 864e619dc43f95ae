"""gavros's packages have common names, which a user's own files can hide."""

from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    """Python looks beside the user's script first."""
    for name in ("grids", "ltl", "fish"):
        found = find_spec(name)
        places = [found.origin] if found and found.origin else list((found and found.submodule_search_locations) or [])
        if places and Path(places[0]).resolve().parent != Path(__file__).resolve().parents[1] / name:
            hiding = Path(places[0]).parent if Path(places[0]).name == "__init__.py" else Path(places[0])
            raise ImportError(f"{hiding} hides gavros's own package `{name}`. Rename it, such as to my_{hiding.name}.")
