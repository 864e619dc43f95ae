"""The configurations and data that ship with gavros."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has them inside this package, and a checkout beside it.
PRESET_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
DATA_FOLDER, SPECIES_FOLDER = PRESET_FOLDER / "data", PRESET_FOLDER / "species"
STUDY_FOLDER, SPEC_FOLDER = PRESET_FOLDER / "studies", PRESET_FOLDER / "calibrations"
SHIPPED_STATE = "north-aegean"  # the value of start.state that stands for data/north-aegean-state.nc


def names_in(folder: Path) -> list[str]:
    """Of the TOML files that ship there."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def preset_names() -> list[str]:
    """Every name that can stand for a configuration."""
    return names_in(PRESET_FOLDER)


def study_names() -> list[str]:
    """The studies that ship. One may have the name of the preset that it studies."""
    return names_in(STUDY_FOLDER)


def calibration_names() -> list[str]:
    """The specs that ship."""
    return names_in(SPEC_FOLDER)
