"""Time days of June from a state, output and rebalancing included. Prints seconds per day and peak MB per rank."""

import sys
import tempfile
from pathlib import Path
from time import perf_counter

import coupler
from grids.parallel.ranks import Ranks


def seconds_for(days: int, state: Path, out: str) -> float:
    began, settings = perf_counter(), {"start.state": state, "time.start": "2003-06-01"}
    coupler.run(state / "config.toml", out, days=days, settings=settings, overwrite=True, quiet=True)
    return perf_counter() - began


def peak_megabytes() -> float:
    """On Linux. getrusage would not do: it remembers the peak of the process that started this one."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


if __name__ == "__main__":
    state, days, ranks = Path(sys.argv[1]), int(sys.argv[2]), Ranks.launched()
    with tempfile.TemporaryDirectory() as scratch:
        out = ranks.from_root(scratch)
        # The first run loads the kernels, and the second is the fixed cost of any run.
        _, fixed, whole = (seconds_for(length, state, out) for length in (1, 1, 1 + days))
        megabytes = max(ranks.from_all(peak_megabytes()))
    if ranks.is_root:
        print((whole - fixed) / days, megabytes)
