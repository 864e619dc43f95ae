"""Follow docs/examples.md and its notebook in an empty folder: python tools/run_examples.py FOLDER

A block whose fence names a file is saved as that, and one marked `sh` is run. It needs nbclient and ipykernel.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PROMISED = ("demo/report.html", "demo/figures/motion.gif", "domain.png", "mine/report.html", "fit/fit.png")


def follow(folder: Path) -> None:
    folder.mkdir()
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}

    def shell(commands: str) -> None:
        subprocess.run(["bash", "-exc", commands], cwd=folder, env=environment, check=True)

    shutil.copy(DOCS / "demo.ipynb", folder)
    shell("jupyter execute --inplace demo.ipynb")
    page = (DOCS / "examples.md").read_text(encoding="utf-8")
    for language, name, text in re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```$", page, re.DOTALL | re.MULTILINE):
        if name:
            (folder / name).write_text(text, encoding="utf-8")
        elif language == "sh":
            shell(text)
    if missing := [name for name in PROMISED if not (folder / name).is_file()]:
        sys.exit(f"The examples did not write {missing}.")
    with (folder / "fit/candidates.csv").open(encoding="utf-8") as file:
        misfits = [float(row["misfit"]) for row in csv.DictReader(file)]
    if not min(misfits) < misfits[0] / 2:
        sys.exit(f"The example's fit did not halve its misfit: {misfits}.")


if __name__ == "__main__":
    follow(Path(sys.argv[1]))
