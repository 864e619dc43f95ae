import os
import subprocess
import sys

from tests.support import launcher

SCRIPT = """
import numpy as np
from grids.ocean.forcing import _interpolate
result = np.zeros(1)
_interpolate(np.zeros(1), np.ones(1), 0.25, result)
print(f"{result[0]} compiled={len(_interpolate.stats.cache_misses)};", end="")
"""


READ_ONLY = """
import tempfile
def probe(dir, real=tempfile.TemporaryFile):
    if str(dir).startswith({cache!r}):
        raise PermissionError
    return real(dir=dir)
tempfile.TemporaryFile = probe
"""


def start(cache, ranks=1, prelude=""):
    command, environment = (
        [*launcher(ranks), sys.executable, "-c", prelude + SCRIPT],
        os.environ | {"GAVROS_CACHE": str(cache)},
    )
    return sorted(subprocess.check_output(command, env=environment, text=True, timeout=200).split(";")[:-1])


def test_of_many_ranks_on_an_empty_cache_one_compiles_and_a_second_start_none(tmp_path):
    assert start(tmp_path, 4) == ["0.25 compiled=0"] * 3 + ["0.25 compiled=1"]
    assert start(tmp_path) == ["0.25 compiled=0"]


def test_a_read_only_cache_is_used_and_one_that_cannot_be_made_is_done_without(tmp_path):
    start(tmp_path)
    # Permissions do not bind root, so the test for writing is made to fail instead.
    read_only = READ_ONLY.format(cache=str(tmp_path))
    assert start(tmp_path, prelude=read_only) == ["0.25 compiled=0"]
    (tmp_path / "file").touch()
    assert start(tmp_path / "file/cache", 2) == ["0.25 compiled=1"] * 2
