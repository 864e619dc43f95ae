"""What stored.tar.xz holds. It was made by running this in an empty folder, with the first release of version 3."""

import contextlib
import shutil
import tarfile
from pathlib import Path

import coupler
from coupler.config.presets import PRESET_FOLDER, preset_names
from coupler.config.writing import as_toml

AEGEAN = {
    "ocean.north_aegean": {"resolution": 0.4, "layers": 5},
    "time": {"start": "2003-05-20", "step_minutes": 120},
    "fish.caps": {"embryo": 20, "larva": 20, "juvenile": 20, "adult": 20},
    "output.plankton_days": 2,
    "output.variables": ["mesozooplankton", "phosphate"],
}
COLUMN = {"time": {"start": "2003-05-20", "end": "2003-05-23", "step_minutes": 180}, "ocean.column.layers": 4}
SPEC = """config = "column"
observations = "seen.csv"
settings = { time = { start = 2003-05-20, end = 2003-05-23, step_minutes = 180 }, ocean.column.layers = 4 }
sets = { count = 2, waves = 2, runs = 6 }
parameters."fish.species.anchovy.stages.age_2.half_saturation" = { low = 0.05, high = 0.5 }
"""
SEEN = "quantity,value,error,start,stage\nweight,13,50%,2003-05-22,age_2\n"
INSTALLED = "{configs}"  # stands for the folder of the stations' tables, which differs from machine to machine
STUDY = {"config": "column", "settings": COLUMN, "sets_file": "fit/sets.csv", "workers": 1, "quiet": True}

if __name__ == "__main__":
    stored = Path("stored")
    (stored / "presets").mkdir(parents=True)
    with contextlib.chdir(stored):
        for name in preset_names():
            text = as_toml(coupler.load_config(name), name)
            Path(f"presets/{name}.toml").write_text(text.replace(str(PRESET_FOLDER), INSTALLED))
        Path("study.toml").write_text('extends = "impact"\nspin_up.days = 0\n')
        Path("spec.toml").write_text(SPEC)
        Path("seen.csv").write_text(SEEN)
        for name, days in (("begun", 2.5), ("unbroken", 6)):
            coupler.run("north-aegean-assessed", name, days=days, settings=AEGEAN)
        coupler.calibrate("spec.toml", "fit", workers=1)
        coupler.study("study.toml", "study", days=2, **STUDY)
        shutil.rmtree("study/figures")
        for bulky in (Path("unbroken/checkpoint.nc"), *Path().rglob("*.html"), *Path().rglob("*.png")):
            bulky.unlink()
    with tarfile.open("stored.tar.xz", "w:xz") as archive:
        archive.add(stored, ".")
