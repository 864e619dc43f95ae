"""`gavros init`: a configuration to edit, headed by what its ocean files hold."""

import re
import textwrap
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

from coupler.app.commands.check import check_plan
from coupler.config.keys import differences
from coupler.config.presets import preset_names
from coupler.config.reading import load_config
from coupler.config.schema import Config
from coupler.config.writing import as_toml, write_new
from coupler.step.plan import make_plan
from grids.core.errors import InputError
from grids.files.gridded.opening import expand
from grids.parallel.ranks import Ranks

NEXT = """What to set for your own sea, most important first:
  [plankton.initial] files    nutrients, as a profile table or NetCDF; they also enter at the open boundaries
  [plankton] river_file       a table of rivers
  [fish.species.anchovy.initial] and [fish.species.anchovy.fishing]
  [time] start and end"""
NEXT_AT_A_STATION = """What a station's tables can hold, by `date` or `month`:
  temperature, salinity            by `depth`
  nitrate, phosphate, silicate     the winter's are what it starts with
  shortwave, wind_speed            in W m-2 and m s-1
  chlorophyll                      a report scores this, and the nutrients
Then set the clarity of its water, its tide, and its fish."""
# The keys that users change first: everywhere, and by the kind of ocean.
USUAL = """format_version seed time.* start.state coupling.mode output.plankton_days output.snapshot_days
ocean.warming.degrees plankton.model fish.species.*.initial.numbers fish.species.*.initial.weights
fish.species.*.fishing.monthly_mortality fish.species.*.fishing.closed_seasons fish.species.*.body.daily_ration
fish.populations.*.initial fish.populations.*.fishing*"""
_NUTRIENTS = " ".join(f"plankton.initial.{key}" for key in ("files", "depths", "nitrate", "phosphate", "silicate"))
_AEGEAN = """plankton.river_load_factor plankton.rivers.*.flow plankton.rivers.*.nitrate plankton.rivers.*.phosphate
plankton.strait.nitrate plankton.strait.phosphate"""
BY_SOURCE = {
    "files": f"""{_NUTRIENTS} ocean.files ocean.repeat ocean.box ocean.coarsen ocean.cloud_factor plankton.river_file
    fish.species.*.initial.density fish.species.*.initial.deepest_suitable fish.species.*.fishing.grounds""",
    "north-aegean": f"{_AEGEAN} ocean.north_aegean.resolution ocean.north_aegean.layers",
    "north-aegean-dynamic": f"{_AEGEAN} ocean.files",
    "station": f"""{_NUTRIENTS} ocean.files ocean.repeat ocean.station.* ocean.cloud_factor ocean.mixing.wind_speed
    ocean.mixing.tidal_current ocean.mixing.background_diffusivity plankton.light.water_attenuation
    plankton.light.turbidity plankton.supply.relaxation_days plankton.supply.below fish.species.*.initial.density""",
    "column": f"{_NUTRIENTS} ocean.column.*",
    "boxes": "ocean.boxes.* plankton.prescribed.series.*",
}


def write_starter(config: Config, preset: str, path: Path, everything: bool = False) -> str:
    """Returns what to tell the user. Files that cannot be used yet get a configuration too, to set the keys in."""
    is_station = config.ocean.source == "station"
    heading, told = (
        f"A gavros configuration, made from {preset}.",
        f"Wrote {path}. Edit it, then: gavros {'study impact --config' if is_station else 'run'} {path} --out DIR",
    )
    if config.ocean.files:
        expand(config.ocean.files)
        try:
            plan = make_plan(config, Ranks())
            found = "What gavros found in the ocean files:\n" + check_plan(plan, Ranks())
            config = load_config(config, plan.local_settings)  # once written, they would count as the user's
        except InputError as error:
            found = f"The ocean files cannot be used yet:\n{error}"
            told = f"{found}\nWrote {path}. Mend that, then: gavros check {path}"
        wrapped = (
            textwrap.fill(line, 116, subsequent_indent="  ", break_long_words=False) for line in found.splitlines()
        )
        heading = "\n".join([heading, "", *wrapped, "", NEXT_AT_A_STATION if is_station else NEXT])
    elif is_station:
        heading += (
            f"\n\nSet ocean.files to its tables, and ocean.station.lon and lat to its place.\n\n{NEXT_AT_A_STATION}"
        )
    if everything:
        write_new(path, as_toml(config, heading))
    else:
        parent = preset if preset in preset_names() else str(Path(preset).expanduser().resolve())
        is_wanted = _wanted(config, load_config(parent, {"format_version": config.format_version}), heading)
        write_new(
            path,
            as_toml(
                config, f"{heading}\n\nIt has the usual keys. gavros init --all writes every one.", is_wanted, parent
            ),
        )
    return told


def _wanted(config: Config, parent: Config, heading: str) -> Callable[[str], bool]:
    """The usual keys, those that differ from the parent's, and those that the heading tells the user to set."""
    patterns = f"{USUAL} {BY_SOURCE.get(config.ocean.source, '')}".split()
    needed = [*differences(config, parent), *re.findall(r"\bocean(?:\.\w+)+", heading)]
    return lambda key: (
        any(fnmatchcase(key, one) for one in patterns) or any(f"{one}.".startswith(f"{key}.") for one in needed)
    )
