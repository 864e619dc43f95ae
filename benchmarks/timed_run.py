"""Prints the seconds of one `gavros.run CONFIG OUT SETTINGS`, once Python has started and the kernels are loaded."""

import json
import sys
from time import perf_counter

import coupler

if __name__ == "__main__":
    config, out, settings = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
    coupler.run(config, out, days=2, settings=settings, overwrite=True, quiet=True)
    began = perf_counter()
    coupler.run(config, out, settings=settings, overwrite=True, quiet=True)
    print(perf_counter() - began)
