"""Make a preset's shipped plankton state: the North Aegean without fish, from 1991 to 1 January 2003.

python tools/spin_up.py [PRESET]

Stored configurations name the states that have been released, so a state for another biology needs a new name.
"""

import sys

import coupler
from coupler.config.presets import DATA_FOLDER, SHIPPED_STATES
from coupler.restart.spin_up import write_compact_state
from grids.parallel.ranks import Ranks

SETTINGS = {
    "coupling.mode": "off",
    "output.plankton_days": 31,
    "checkpoint.days": 0,
    "time.order": 1,
    "time.slow_minutes": 0,
}
# The basins need years, but no short step; the surface needs the preset's own step, but only for months.
DEEP = {"start.state": "", "time": {"start": "1991-01-01", "end": "2002-07-01", "step_minutes": 180}}
SURFACE = {"time": {"start": "2002-07-01", "end": "2003-01-01"}}

if __name__ == "__main__":
    preset = sys.argv[1] if sys.argv[1:] else "north-aegean"
    deep = coupler.run(preset, "runs/spin-up/deep", settings=SETTINGS | DEEP, overwrite=True)
    carried_on = SETTINGS | SURFACE | {"start.state": deep.folder}
    results = coupler.run(preset, "runs/spin-up/surface", settings=carried_on, overwrite=True)
    if Ranks.launched().is_root:
        name = coupler.load_config(preset).start.state
        write_compact_state(results.folder / "checkpoint.nc", DATA_FOLDER / SHIPPED_STATES[name])
