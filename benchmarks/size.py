"""Memory and disk, beside their goals and beside what `gavros check` expects. It needs 7 GB of each."""

import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from large_sea import write_sea
from speed import MPIRUN
from whole_run import peak_megabytes

import coupler
from grids.parallel.ranks import Ranks

BYTES = {"MB": 1e6, "GB": 1e9}


def peak_of_run(ranks: int, *arguments: object) -> float:
    """Bytes on the fullest rank."""
    return float(subprocess.check_output([MPIRUN, "-n", str(ranks), sys.executable, __file__, *map(str, arguments)]))


def said(folder: Path, pattern: str) -> float:
    """A figure from the description that `check` prints and the log repeats."""
    number, *unit = re.search(pattern, (folder / "run.log").read_text())[1].split()
    return float(number) * (BYTES[unit[0]] if unit else 1)


def row(work: str, measured: float, expected: float, unit: str, goal: str = "") -> None:
    print(f"| {work} | {measured:.3g} {unit} | {expected:.3g} {unit} | {goal} |", flush=True)


def on_disk(folder: Path) -> tuple[float, float]:
    """Bytes, measured and expected."""
    expected = said(folder, r"about (\S+ .B) of output") + said(folder, r"(\S+ .B) for a checkpoint")
    return sum(path.stat().st_size for path in folder.iterdir()), expected


def main(scratch: Path) -> None:
    sea, memory = write_sea(scratch / "sea.nc"), r"Memory: about (\S+ GB)"
    print("| Work | Measured | `check` expects | Goal |\n|---|---|---|---|")
    peak = peak_of_run(1, "regional", out := scratch / "alone", 0.05, 1e9, sea)
    cells = said(out, r"(\d+) wet cells")
    row("Memory per wet cell, 400 x 300 x 30", peak / cells / 1e3, said(out, memory) / cells / 1e3, "kB", "1.2 kB")
    (out / "checkpoint.nc").unlink()
    peak = max(peak_of_run(2, "regional", out := scratch / "day", 1, wall_time, sea) for wall_time in (0.01, 1e9))
    row("A day of that on 2 ranks, stopped and resumed: the fuller rank", peak / 1e9, said(out, memory) / 1e9, "GB")
    checkpoint = (out / "checkpoint.nc").stat().st_size
    row("Its output", (on_disk(out)[0] - checkpoint) / 1e6, said(out, r"about (\S+ .B) of output") / 1e6, "MB")
    row("Its checkpoint", checkpoint / 1e9, said(out, r"(\S+ .B) for a checkpoint") / 1e9, "GB")
    peak_of_run(2, "north-aegean", out := scratch / "years", 1461, 1e9)
    row("The folder of `north-aegean`, four years", *(size / 1e6 for size in on_disk(out)), "MB", "265 MB")


def run_and_tell_peak(preset: str, out: str, days: str, seconds: str, *files: str) -> None:
    settings = {"ocean.files": list(files)}
    with suppress(coupler.RunStopped):
        coupler.run(preset, out, days=float(days), settings=settings, resume=True, wall_time=float(seconds), quiet=True)
    if peaks := Ranks.launched().to_root(peak_megabytes()):
        print(max(peaks) * 1e6)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_and_tell_peak(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder))
