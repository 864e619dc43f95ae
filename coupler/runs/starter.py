"""`gavros init`: a configuration to edit, headed by what its ocean files hold."""

import textwrap
from pathlib import Path

from coupler.config.schema import Config
from coupler.config.writing import as_toml, write_new
from coupler.runs.plan import make_plan
from coupler.runs.running import check_plan
from grids.core.errors import InputError
from grids.gridded.opening import expand
from grids.parallel.ranks import Ranks

NEXT = """What to set for your own sea, most important first:
  [plankton.initial] files    nutrients, as a profile table or NetCDF; they also enter at the open boundaries
  [plankton] river_file       a table of rivers
  [fish.species.anchovy.initial] and [fish.species.anchovy.fishing]
  [time] start and end"""


def write_starter(config: Config, preset: str, path: Path) -> str:
    """Returns what to tell the user. Files that cannot be used yet get a configuration too, to set the keys in."""
    heading, told = (
        f"A gavros configuration, made from {preset}.",
        f"Wrote {path}. Edit it, then: gavros run {path} --out DIR",
    )
    if config.ocean.files:
        expand(config.ocean.files)
        try:
            found = "What gavros found in the ocean files:\n" + check_plan(make_plan(config, Ranks()), Ranks())
        except InputError as error:
            found = f"The ocean files cannot be used yet:\n{error}"
            told = f"{found}\nWrote {path}. Mend that, then: gavros check {path}"
        wrapped = (
            textwrap.fill(line, 116, subsequent_indent="  ", break_long_words=False) for line in found.splitlines()
        )
        heading = "\n".join([heading, "", *wrapped, "", NEXT])
    write_new(path, as_toml(config, heading))
    return told
