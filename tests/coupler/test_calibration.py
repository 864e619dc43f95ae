import json
import math
import os

import pytest

import coupler
from coupler.calibration import trials
from coupler.calibration.observations import misfit, modelled, read_observations
from coupler.calibration.spec import SPEC_FOLDER, load_spec
from coupler.output.results import Results
from coupler.restart.stopping import StopRequest
from coupler.runs.farm import Farm
from coupler.runs.plan import make_plan
from grids.parallel.ranks import Ranks
from tests.support import ANCHOVY, Basin, gavros

TRUTH = {f"{ANCHOVY}.stages.{stage}.half_saturation": value for stage, value in (("juvenile", 0.15), ("age_2", 0.2))}
SHORT = {"time.start": "2003-04-01", "time.end": "2003-04-07", "time.step_minutes": 180, "plankton.model": "npzd"}


def write_spec(folder, generations, observations):
    (folder / "seen.csv").write_text(observations)
    lines = [
        'config = "column"',
        'observations = "seen.csv"',
        f"optimiser = {{generations = {generations}, population = 6}}",
    ]
    lines += [f"settings.{key} = {value!r}" for key, value in SHORT.items()]
    lines += [f'parameters."{key}" = {{low = 0.05, high = 2.0, start = 1.0}}' for key in TRUTH]
    (folder / "spec.toml").write_text("\n".join(lines))
    return folder / "spec.toml"


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    weight = coupler.run("column", tmp_path_factory.mktemp("truth"), settings=SHORT | TRUTH, quiet=True).fish.weight[
        -1, 0
    ]
    rows = [(stage, float(weight.sel(stage=stage))) for stage in ("juvenile", "age_2")]
    return "quantity,stage,start,value,error\n" + "".join(f"weight,{s},2003-04-07,{w},{w / 500}\n" for s, w in rows)


def test_known_half_saturations_are_recovered_and_the_result_runs(tmp_path, made_up):
    coupler.calibrate(write_spec(tmp_path, 16, made_up), tmp_path / "fit", workers=1, quiet=True)
    stages = (
        coupler.run(tmp_path / "fit/calibrated.toml", tmp_path / "run", quiet=True)
        .config.fish.species["anchovy"]
        .stages
    )
    assert [stages["juvenile"].half_saturation, stages["age_2"].half_saturation] == pytest.approx([0.15, 0.2], rel=0.1)
    assert (tmp_path / "fit/fit.png").read_bytes().startswith(b"\x89PNG")


def test_cores_ranks_and_resuming_all_give_the_same_search(tmp_path, made_up):
    spec = write_spec(tmp_path, 1, made_up)
    coupler.calibrate(spec, tmp_path / "resumed", workers=1, quiet=True)
    done = {path: path.stat().st_mtime_ns for path in (tmp_path / "resumed/trials").iterdir()}
    write_spec(tmp_path, 2, made_up)
    with pytest.raises(coupler.InputError, match="--resume"):
        coupler.calibrate(spec, tmp_path / "resumed")
    with pytest.raises(coupler.RunStopped):
        coupler.calibrate(spec, tmp_path / "resumed", resume=True, workers=1, wall_time=0, quiet=True)
    coupler.calibrate(spec, tmp_path / "resumed", resume=True, workers=1, quiet=True)
    assert all(path.stat().st_mtime_ns == time for path, time in done.items())
    for name, flags, ranks in (("cores", ["--workers", 2], 1), ("ranks", [], 2)):
        result = gavros("calibrate", spec, "--out", tmp_path / name, *flags, ranks=ranks)
        assert result.returncode == 0, result.stderr
        assert (tmp_path / name / "candidates.csv").read_text() == (tmp_path / "resumed/candidates.csv").read_text()
    write_spec(tmp_path, 2, made_up.replace("04-07", "04-06"))
    with pytest.raises(coupler.InputError, match="other observations"):
        coupler.calibrate(spec, tmp_path / "resumed", resume=True)


def test_a_failed_candidate_counts_as_the_worst(tmp_path, monkeypatch, made_up):
    carry_out = trials.carry_out

    def fails_when_hungry(plan, job):
        if plan.config.fish.species["anchovy"].stages["juvenile"].half_saturation > 0.9:
            raise FloatingPointError("blew up")
        carry_out(plan, job)

    monkeypatch.setattr(trials, "carry_out", fails_when_hungry)
    best = coupler.calibrate(write_spec(tmp_path, 2, made_up), tmp_path / "fit", workers=1, quiet=True)
    assert best.fish.species["anchovy"].stages["juvenile"].half_saturation <= 0.9
    assert "failed, and counts as the worst: blew up" in (tmp_path / "fit/calibration.log").read_text()
    assert all(json.loads(path.read_text()) for path in (tmp_path / "fit/trials").iterdir())


def touch_or_die(path, stop, ranks):
    if path.name == "dies":
        os._exit(1)
    path.touch()


def test_a_worker_that_dies_costs_only_its_own_task(tmp_path):
    farm = Farm(Ranks(), StopRequest(None), 2)
    farm.work_through(touch_or_die, [tmp_path / name for name in ("a", "dies", "b", "c", "d")], lambda: None)
    farm.close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "c", "d"]


def test_each_kind_of_observation_is_measured_as_worked_out_by_hand(tmp_path):
    basin = Basin([[40, 20]], temperature=[[[20, 10]], [[18, 10]], [[16, 10]], [[14, 10]]])
    settings = {
        "output.snapshot_days": 1,
        "output.plankton_days": 1,
        f"{ANCHOVY}.initial": {"numbers": [1e3, 1e3, 1e3], "weights": [1.4, 7.7, 15]},
    }
    results = coupler.run(
        "column",
        tmp_path / "run",
        days=2,
        settings=settings | {"time.start": "2003-06-01"},
        ocean_source=basin,
        quiet=True,
    )
    (tmp_path / "seen.csv").write_text(
        "quantity,low,high,error,start,stage,age,west,east,south,north,top,bottom\n"
        "temperature,10,12,1\ntemperature,10,20,1,,,,-1,0.001,-1,1,5,25\n"
        "biomass,1,1,1,2003-06-01\nweight,1,1,1,2003-06-01,age_1\nweight,1,1,1,2003-06-01,,900\nlength,1,1,1,,late_larva\n"
        "catch,1,1,1,2003-06-01\n"
    )
    seen = read_observations(tmp_path / "seen.csv", make_plan(results.config, Ranks(), source=basin))
    values = modelled(seen, Results(results.folder, decode_times=False))
    assert values.pop() == pytest.approx((7.7 + 15) * 1e-3 * 1.02 / 365, rel=0.02)
    assert values == pytest.approx([(4 * 17 + 2 * 10) / 6, 18, 0.0241, 7.7, 15, math.nan], nan_ok=True)
    assert misfit(seen[:2], [12.75, 15]) == pytest.approx(0.25)


CLEAN = "quantity,value,start,note\nbiomass,40000.5,2003-06-01,Θερμαϊκός\n"


def observations_in(tmp_path, raw):
    (tmp_path / "seen.csv").write_bytes(raw)
    return read_observations(tmp_path / "seen.csv", make_plan(coupler.load_config("column"), Ranks()))


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode(),
        ("Survey, 2003\n\n" + CLEAN.replace("quantity,value", " Quantity , VALUE") + ",,,\n").encode(),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, raw):
    (seen,) = observations_in(tmp_path, raw)
    assert (seen.low, seen.error, seen.period, seen.label[-9:]) == (
        40000.5,
        pytest.approx(4000.05),
        (151, 152),
        "Θερμαϊκός",
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("value", "valeu", "line 1: the heading `valeu` is not known. Did you mean `value`"),
        ("biomass", "biomas", "line 2: there is no 'biomas'"),
        ("biomass", "weight", "needs a `stage` or an `age`"),
        ("40000.5", "40000,5", "no heading"),
        ("40000.5", "many", "'many', which is not a number"),
        ("2003-06-01", "01/06/2003", "Write dates like"),
        ("2003-06-01", "2013-06-01", "not within the run"),
        ("note", "stage", "`stage` does not apply to biomass"),
    ],
)
def test_a_mistake_in_a_table_is_named(tmp_path, old, new, message):
    with pytest.raises(coupler.InputError, match=message):
        observations_in(tmp_path, CLEAN.replace(old, new).encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("juvenile.half", "juvenile.halv", "Did you mean `half_saturation`"),
        ("low = 0.05", "low = -1", "bounds of.*-1.0 is not allowed"),
        ("start = 1.0", "start = 9", "between them"),
    ],
)
def test_a_mistake_in_a_spec_is_refused_before_any_run(tmp_path, old, new, message):
    spec = write_spec(tmp_path, 1, "quantity,value\nbiomass,1")
    spec.write_text(spec.read_text().replace(old, new))
    with pytest.raises(coupler.InputError, match=message):
        coupler.calibrate(spec, tmp_path / "fit")
    assert not (tmp_path / "fit").exists()


@pytest.mark.parametrize("name", [path.stem for path in SPEC_FOLDER.glob("*.toml")])
def test_the_shipped_specs_are_sound(name):
    spec, config, table = load_spec(name)
    assert len(spec.first_guess(config)) < len(read_observations(table, make_plan(config, Ranks())))
