"""Suppliers: the runs without fish that work out a column's supply of nutrients, which the others repeat."""

from collections.abc import Iterable
from pathlib import Path

from coupler import folder as run_folder
from coupler.config.reading import load_config
from coupler.config.schema import Config

SUPPLY, KEY = "supply", "plankton.supply.replay_file"
_OF_THE_SUPPLY = ("plankton.supply", "plankton.initial", "plankton.model", "plankton.processes", "ocean.files")


def needs_supplier(config: Config) -> bool:
    supply = config.plankton.supply
    return supply.is_on and not supply.replay_file and config.plankton.model != "prescribed"


def changes_supply(keys: Iterable[str]) -> bool:
    """Whether a member that sets these means to have other nutrients than the reference."""
    return any(key.startswith(_OF_THE_SUPPLY) for key in keys)


def supplier_of(config: Config) -> str:
    """The folder whose supply a run repeats. Empty, if there is none."""
    return Path(config.plankton.supply.replay_file).parent.name


def supplied_by(config: Config, folder: Path) -> Config:
    return load_config(config, {KEY: str(folder / run_folder.BUDGET)})
