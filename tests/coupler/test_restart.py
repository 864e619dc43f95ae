import errno
import fcntl
import re
import signal
import subprocess
import sys
import time

import netCDF4
import numpy as np
import pytest
import xarray as xr

import coupler
from coupler.output.netcdf import records_in
from coupler.restart import checkpoint
from coupler.restart.spin_up import write_compact_state
from coupler.restart.stopping import parse_wall_time
from coupler.step.simulation import Simulation
from tests.support import EVERY_FILE, as_flags, assert_same_bits, command, copernicus, gavros, launcher

PRESET, DAYS = "north-aegean-coarse", 7.5


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, busy):
    return coupler.run(PRESET, tmp_path_factory.mktemp("unbroken"), days=DAYS, settings=busy, quiet=True).folder


def steps_in(folder):
    with netCDF4.Dataset(folder / "checkpoint.nc") as file:
        return int(re.search(r'"done": (\d+)', file.counters)[1])


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_run_stopped_in_mid_day_resumes_on_other_ranks_with_the_same_bits(tmp_path, monkeypatch, unbroken, busy):
    step = Simulation.step

    def interrupted(self, most):
        step(self)
        if self.steps_done == 4 * 72 + 31:  # within a day, a period of means, and a step of transport
            signal.raise_signal(signal.SIGUSR1)

    monkeypatch.setattr(Simulation, "step", interrupted)
    with pytest.raises(coupler.RunStopped, match="SIGUSR1 on 2003-09-01 10:20"):
        coupler.run(PRESET, tmp_path, days=DAYS, settings=busy, quiet=True)
    assert not (tmp_path / "finished").exists()
    done = gavros("run", PRESET, "--days", DAYS, *as_flags(busy), "--out", tmp_path, "--resume", ranks=3)
    assert done.returncode == 0, done.stderr
    assert_same_bits(unbroken, tmp_path, (*EVERY_FILE, "checkpoint.nc"))
    assert (tmp_path / "finished").exists()
    assert re.search(
        r"imbalance\n(.*\n)*transport .*%\n(.*\n)*waiting .*\nThe baseline", (tmp_path / "run.log").read_text()
    )


@pytest.mark.parametrize(
    ("sent", "ranks"),
    [(signal.SIGTERM, 2), (signal.SIGUSR1, 2), (signal.SIGINT, 2), (signal.SIGINT, 1), (signal.SIGKILL, 1)],
)
def test_a_signal_costs_nothing(tmp_path, unbroken, busy, sent, ranks):
    settings = busy | {"checkpoint.days": 2}
    arguments = command("run", PRESET, "--days", 300, *as_flags(settings), "--out", tmp_path, ranks=ranks)
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: records_in(tmp_path / "budget.nc") > 3, process)
        process.send_signal(sent)
        said = process.communicate(timeout=60)[1]
    # Open MPI's launcher passes on SIGUSR1, but meets the other two by killing the job within seconds.
    if sent != signal.SIGKILL and (sent == signal.SIGUSR1 or "openmpi" not in arguments[0]):
        assert said.count(f"Stopped by {sent.name}") == 1
        assert process.returncode == 75
    days = max(DAYS, steps_in(tmp_path) // 72 + 1.5)
    if days > DAYS:  # the signal was slow to arrive
        unbroken = coupler.run(PRESET, tmp_path / "unbroken", days=days, settings=busy, quiet=True).folder
    coupler.run(PRESET, tmp_path, days=days, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


def test_a_finished_run_can_be_made_longer_and_resuming_it_again_changes_nothing(tmp_path, unbroken, busy):
    for days in (1.25, 4, DAYS, DAYS):
        coupler.run(PRESET, tmp_path, days=days, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


def test_a_failure_while_checkpointing_leaves_the_last_checkpoint(tmp_path, monkeypatch, unbroken, busy):
    add_variable = checkpoint.add_variable

    def disk_fills_up(file, name, *more):
        if name == "fish_weight" and file.date.startswith("2003-09-03"):
            file.close()
            raise OSError(28, "No space left on device")
        return add_variable(file, name, *more)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "add_variable", disk_fills_up)
        with pytest.raises(coupler.GavrosError, match=r"No space left.*on 2003-09-03.*--resume"):
            coupler.run(PRESET, tmp_path, days=DAYS, settings=busy | {"checkpoint.days": 2}, quiet=True)
    assert steps_in(tmp_path) == 4 * 72
    coupler.run(PRESET, tmp_path, days=DAYS, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


@pytest.mark.parametrize("kilobytes", [5, 900])  # in config.toml, and in the first checkpoint
def test_a_full_disk_is_one_message_and_costs_nothing(tmp_path, monkeypatch, unbroken, busy, kilobytes):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would leave its cache cut short

    # Not by preexec_fn, which can deadlock once JAX's threads are running.
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({kilobytes * 1000}, resource.RLIM_INFINITY))"
    limited = [sys.executable, "-c", f"import os, resource, sys; {limit}; os.execv(sys.argv[1], sys.argv[1:])"]
    arguments = command("run", PRESET, "--days", DAYS, *as_flags(busy | {"checkpoint.days": 1}), "--out", tmp_path)
    done = subprocess.run([*limited, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode
    assert (len(re.findall("(?m)^Error: ", done.stderr)), "Traceback" in done.stderr) == (1, False), done.stderr
    coupler.run(PRESET, tmp_path, days=DAYS, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


@pytest.mark.long
def test_kills_at_random_moments_cost_nothing(tmp_path, unbroken, busy):
    settings = busy | {"checkpoint.minutes": 0.002}  # so that much of the time goes to writing checkpoints
    flags, log = [PRESET, "--days", DAYS, *as_flags(settings), "--out", tmp_path, "--resume"], tmp_path / "run.log"
    for attempt, delay in enumerate(np.random.default_rng(0).uniform(0.1, 0.5, 4)):
        with subprocess.Popen(command("run", *flags, "--quiet")) as process:
            wait_for(lambda n=attempt: log.exists() and log.read_text().count("Mixing:") > n, process)
            wait_for((tmp_path / "checkpoint.nc").exists, process)
            time.sleep(delay)
            process.kill()
    assert gavros("run", *flags, ranks=2).returncode == 0
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


KILLED_AFTER = """
import os, signal, threading
from coupler.cli import main
from coupler.runs.driver import Driver

def doomed(driver, run=Driver.run):
    if driver.simulation.mesh.ranks.rank == {}:
        threading.Timer({}, os.kill, (os.getpid(), signal.SIGKILL)).start()
    run(driver)
Driver.run = doomed
main()
"""


def test_killing_one_rank_at_random_moments_costs_nothing(tmp_path, unbroken, busy):
    flags = [PRESET, "--days", DAYS, *as_flags(busy | {"checkpoint.days": 2}), "--out", tmp_path, "--resume", "--quiet"]
    for rank, delay in enumerate(np.random.default_rng(1).uniform(0.05, 0.3, 2)):
        killed = [*launcher(2), sys.executable, "-c", KILLED_AFTER.format(rank, delay), "run", *map(str, flags)]
        assert subprocess.run(killed, capture_output=True, check=False, timeout=200).returncode
        xr.load_dataset(tmp_path / "fish.nc")
    coupler.run(PRESET, tmp_path, days=DAYS, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


KILLED_WITHIN = """
import os, signal, sys
from coupler.cli import main
from coupler.output import recorder

calls = 0
def killed_within(*arguments, write=getattr(recorder, "{function}")):
    global calls
    calls += 1
    if calls == {call}:
        lines = iter(range({lines}))
        def trace(*_):
            if next(lines, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
            return trace
        sys.settrace(trace)
    write(*arguments)
setattr(recorder, "{function}", killed_within)
main()
"""


@pytest.mark.parametrize(
    ("function", "call", "lines"),
    [
        ("write_checkpoint", 1, 2000),
        ("write_checkpoint", 3, 20_000),
        ("write_means", 2, 4000),
        ("write_snapshot", 5, 2000),
    ],
)
def test_a_kill_in_the_middle_of_a_write_costs_nothing(tmp_path, unbroken, busy, function, call, lines):
    arguments = ["run", PRESET, "--days", str(DAYS), *as_flags(busy | {"checkpoint.days": 2}), "--out", str(tmp_path)]
    script = KILLED_WITHIN.format(function=function, call=call, lines=lines)
    assert (
        subprocess.run([sys.executable, "-c", script, *arguments, "--quiet"], check=False).returncode == -signal.SIGKILL
    )
    coupler.run(PRESET, tmp_path, days=DAYS, settings=busy, resume=True, quiet=True)
    assert_same_bits(unbroken, tmp_path, EVERY_FILE)


@pytest.mark.parametrize(
    ("name", "message"), [("checkpoint.nc", "has lost its"), ("fish.nc", "not as the run left it")]
)
def test_a_folder_that_has_lost_data_is_not_resumed(tmp_path, name, message):
    coupler.run("column", tmp_path, days=5, quiet=True)
    (tmp_path / "finished").unlink()
    if name == "fish.nc":
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-900])
    else:
        (tmp_path / name).unlink()
    with pytest.raises(coupler.InputError, match=message):
        coupler.run("column", tmp_path, days=6, resume=True)
    assert records_in(tmp_path / "budget.nc") == 6


def test_later_ocean_files_may_be_added_but_not_other_ones(tmp_path):
    for name, days in (("a", [0, 1]), ("b", [2, 3]), ("between", [0.5, 1.5])):
        copernicus(tmp_path / f"{name}.nc", days)
    whole = coupler.run("regional", tmp_path / "whole", ocean=tmp_path / "?.nc", quiet=True).folder
    coupler.run("regional", tmp_path / "parts", ocean=tmp_path / "a.nc", quiet=True)
    with pytest.raises(coupler.InputError, match="other records"):
        coupler.run("regional", tmp_path / "parts", ocean=tmp_path / "*.nc", days=2, resume=True)
    coupler.run("regional", tmp_path / "parts", ocean=tmp_path / "?.nc", resume=True, quiet=True)
    for name in ("plankton", "fish", "budget"):
        xr.testing.assert_equal(*(xr.load_dataset(folder / f"{name}.nc") for folder in (whole, tmp_path / "parts")))


def test_the_wall_time_stops_a_run_after_at_least_one_step(tmp_path):
    done = gavros("run", "column", "--out", tmp_path, "--wall-time", "0:00:00.001")
    assert (done.returncode, steps_in(tmp_path)) == (75, 1)
    assert [parse_wall_time(text) for text in ("90", "1:30", "2:00:05", "1-01", "1-0:30")] == [
        5400,
        90,
        7205,
        90000,
        88200,
    ]
    assert gavros("run", "column", "--out", tmp_path, "--wall-time", "soon").returncode == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"seed": 2}}, "has seed = 1, not 2"),
        ({"days": 1}, "past the end"),
        ({"overwrite": True}, "one of them"),
    ],
)
def test_resuming_something_else_is_refused_and_loses_nothing(tmp_path, change, message):
    coupler.run("column", tmp_path, days=2, quiet=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(coupler.InputError, match=message):
        coupler.run("column", tmp_path, **{"days": 3, "resume": True, **change})
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_damaged_or_later_checkpoint_is_refused(tmp_path):
    coupler.run("column", tmp_path, days=1, quiet=True)
    with netCDF4.Dataset(tmp_path / "checkpoint.nc", "a") as file:
        file.gavros_format_version = 99
    with pytest.raises(coupler.InputError, match="later gavros"):
        coupler.run("column", tmp_path, days=2, resume=True)
    (tmp_path / "checkpoint.nc").write_bytes((tmp_path / "checkpoint.nc").read_bytes()[:5000])
    with pytest.raises(coupler.InputError, match=r"checkpoint\.nc cannot be read"):
        coupler.run("column", tmp_path, days=2, resume=True)


def test_a_second_run_into_a_folder_in_use_is_refused(tmp_path):
    with subprocess.Popen(command("run", "column", "--days", 30_000, "--out", tmp_path, "--quiet")) as process:
        try:
            wait_for((tmp_path / "checkpoint.nc").exists, process)
            for permission in ({}, {"resume": True}, {"overwrite": True}):
                with pytest.raises(coupler.InputError, match="in use by another"):
                    coupler.run("column", tmp_path, days=1, **permission)
        finally:
            process.kill()


@pytest.mark.parametrize("keep_fish", [True, False])
def test_a_new_run_starts_from_anothers_state(tmp_path, unbroken, busy, keep_fish):
    settings = busy | {"start.state": unbroken, "start.keep_fish": keep_fish, "time.start": "2005-09-04T12:00:00"}
    new, old = coupler.run(PRESET, tmp_path, days=0.1, settings=settings, quiet=True), coupler.open_results(unbroken)
    np.testing.assert_array_equal(new.budget.water[0], old.budget.water[-1])
    np.testing.assert_allclose(new.fish.numbers[0], old.fish.numbers[-1 if keep_fish else 0], rtol=1e-14)
    assert not new.budget.inputs[0].any()


def test_a_compact_state_can_be_carried_to_another_grid_but_fish_cannot(tmp_path, unbroken):
    write_compact_state(unbroken / "checkpoint.nc", tmp_path / "state.nc")
    first = {}
    for name, preset in (("same", PRESET), ("finer", "north-aegean")):
        results = coupler.run(
            preset, tmp_path / name, days=0.02, settings={"start.state": tmp_path / "state.nc"}, quiet=True
        )
        first[name] = results.budget.water[0], results.plankton.nitrate.sel(lon=24.5, lat=39.7).interp(depth=[50, 150])
    xr.testing.assert_allclose(
        first["same"][0].drop_vars("time"), coupler.open_results(unbroken).budget.water[-1].drop_vars("time"), rtol=1e-4
    )
    np.testing.assert_allclose(first["finer"][1], first["same"][1], rtol=0.1, atol=0.05)
    with pytest.raises(coupler.InputError, match=r"another grid.*keep_fish"):
        coupler.check("north-aegean", settings={"start.state": unbroken})
    with pytest.raises(coupler.InputError, match="has no `phytoplankton`"):
        coupler.check(PRESET, settings={"start.state": unbroken, "plankton.model": "npzd"})


SABOTAGE = """
import sys
from coupler.cli import main
from coupler.step.simulation import Simulation

step = Simulation.step
def sabotaged(self, most):
    if self.steps_done == 40 and self.mesh.ranks.rank in {ranks}:
        {fault}
    step(self)
Simulation.step = sabotaged
main()
"""


@pytest.mark.parametrize(
    ("fault", "ranks", "message"),
    [
        ("1 / 0", [1], r"ZeroDivisionError.*on rank 1, in sabotaged .* on 2003-01-01 13:20"),
        ("1 / 0", [0, 1, 2], r"ZeroDivisionError"),
        (
            "self.plankton.tracers[0, 3] = float('nan')",
            [2],
            r"`\w+` is nan at [\d.]+ E, [\d.]+ N, .* on 2003-01-01 13:40",
        ),
        ("self.fish.school.fish['weight'][0] = float('inf')", [1], r"is (nan|inf) at [\d.]+ E, .* on 2003-01-0"),
    ],
)
def test_a_fault_on_any_rank_ends_the_job_with_one_message(tmp_path, fault, ranks, message):
    script = SABOTAGE.format(fault=fault, ranks=ranks)
    arguments = [*launcher(3), sys.executable, "-c", script, "run", PRESET, "--out", str(tmp_path)]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode not in (0, 2, 75)
    assert len(re.findall(message, done.stderr)) == 1, done.stderr
    assert "Traceback" not in done.stderr


def test_no_lock_is_needed_by_gavros_or_by_hdf5(tmp_path, monkeypatch):
    def no_lock_daemon(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", no_lock_daemon)
        coupler.run("column", tmp_path, days=1, quiet=True)
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING")
    with (tmp_path / "checkpoint.nc").open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)  # so that HDF5 would fail to get one
        assert gavros("run", "column", "--days", 2, "--out", tmp_path, "--resume").returncode == 0
