import json
import os

import numpy as np
import pytest

import coupler
from coupler.app.calibration import trials
from coupler.app.calibration.methods import descend
from coupler.app.calibration.sites import pose_sites
from coupler.app.calibration.spec import SPEC_FOLDER, Optimiser
from coupler.app.observations.observation import Measure, Observation
from coupler.app.observations.scores import Targets
from coupler.config.sets import read_sets
from coupler.restart.stopping import StopRequest
from coupler.runs.farm import Farm
from grids.parallel.ranks import Ranks
from tests.support import ANCHOVY, gavros

TRUTH = {f"{ANCHOVY}.stages.{stage}.half_saturation": value for stage, value in (("juvenile", 0.15), ("age_2", 0.2))}
SHORT = {"time.start": "2003-04-01", "time.end": "2003-04-07", "time.step_minutes": 180, "plankton.model": "npzd"}
SHORT[f"{ANCHOVY}.body.daily_ration"] = 0.1  # fish that eat their fill would not show their half-saturation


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


@pytest.mark.long
def test_known_half_saturations_are_recovered_and_the_result_runs(tmp_path, made_up):
    coupler.calibrate(write_spec(tmp_path, 16, made_up), tmp_path / "fit", workers=1, quiet=True)
    stages = (
        coupler.run(tmp_path / "fit/calibrated.toml", tmp_path / "run", quiet=True)
        .config.fish.species["anchovy"]
        .stages
    )
    assert [stages["juvenile"].half_saturation, stages["age_2"].half_saturation] == pytest.approx([0.15, 0.2], rel=0.1)
    assert (tmp_path / "fit/fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_first_guess_stays_unless_the_gain_is_large_enough(tmp_path, made_up):
    spec = write_spec(tmp_path, 1, made_up)
    text = spec.read_text()

    def fitted(least_gain):
        spec.write_text(text.replace("population = 6", f"population = 6, least_gain = {least_gain}"))
        config = coupler.calibrate(spec, tmp_path / "fit", workers=1, quiet=True, resume=True)
        return config.fish.species["anchovy"].stages["juvenile"].half_saturation

    best = fitted(0)
    misfits = np.loadtxt(tmp_path / "fit/candidates.csv", delimiter=",", skiprows=1)[:, 1]
    gain = 1 - misfits.min() / misfits[0]
    assert fitted(0.99 * gain) == best != pytest.approx(1)
    assert fitted((1 + gain) / 2) == pytest.approx(1)


def test_a_better_candidate_that_leaves_a_range_can_be_refused(tmp_path):
    guess = coupler.run("column", tmp_path / "guess", settings=SHORT | dict.fromkeys(TRUTH, 1.0), quiet=True)
    light, heavy = (float(guess.fish.weight.sel(stage=stage)[-1, 0]) for stage in ("juvenile", "age_2"))
    # The first row pulls the juveniles' weight out of the second's range, which is loosely known but holds the guess.
    seen = f"""quantity,stage,start,low,high,error
        weight,juvenile,2003-04-07,{1.5 * light},{2 * light},0.01
        weight,juvenile,2003-04-07,0,{1.001 * light},100
        weight,age_2,2003-04-07,0,{2 * heavy},1"""
    spec = write_spec(tmp_path, 1, seen)
    text, weights = spec.read_text(), []
    for is_kept in ("false", "true"):
        spec.write_text(text.replace("population = 6", f"population = 6, keeps_ranges = {is_kept}"))
        config = coupler.calibrate(spec, tmp_path / "fit", workers=1, quiet=True, resume=True)
        run = coupler.run(config, tmp_path / is_kept, settings=SHORT, quiet=True)
        weights.append(float(run.fish.weight.sel(stage="juvenile")[-1, 0]))
    assert weights[0] > 1.001 * light >= weights[1]
    assert (tmp_path / "fit/calibration.log").read_text().count("keeps_ranges refuses it") == 1


@pytest.mark.long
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


def test_gauss_newton_never_steps_onto_a_failure_however_bad_the_rest():
    one, centres = np.ones(1), []

    class Bench:
        def try_out(self, generation, shares, in_full=None):
            centres.extend([] if in_full is None else in_full)
            return [
                None if share < 0.6 else 100 * share for share in [*shares, *([] if in_full is None else [in_full])]
            ]

    targets = Targets.of([Observation(Measure("catch"), one, one, one / 10, "")])
    descend(0.9 * one, Optimiser(generations=3, spread=0.05), targets, Bench())
    assert 0.6 <= centres[-1] < 0.9


def touch_or_die(path, stop, ranks):
    if path.name == "dies":
        os._exit(1)
    path.touch()


def test_a_worker_that_dies_costs_only_its_own_task(tmp_path):
    farm = Farm(Ranks(), StopRequest(None), 2)
    farm.work_through(touch_or_die, [tmp_path / name for name in ("a", "dies", "b", "c", "d")], lambda: None)
    farm.close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "c", "d"]


def test_gauss_newton_fits_the_full_run_through_a_cheap_one_that_is_biased(tmp_path, made_up):
    spec = write_spec(tmp_path, 3, made_up)
    text = spec.read_text().replace("population = 6", 'population = 4, method = "gauss-newton", spread = 0.05')
    full = "".join(f"\nfull_settings.{key} = {value!r}" for key, value in SHORT.items())
    spec.write_text(f"{text}{full}\nsettings.{ANCHOVY}.body.energy = 4000".replace("start = 1.0", "start = 0.5"))
    coupler.calibrate(spec, tmp_path / "fit", workers=1, quiet=True)
    trials_done = sorted((tmp_path / "fit/trials").iterdir())
    anchovy = coupler.calibrate(spec, tmp_path / "fit", workers=1, quiet=True, resume=True).fish.species["anchovy"]
    assert sorted((tmp_path / "fit/trials").iterdir()) == trials_done
    assert [anchovy.stages[name].half_saturation for name in ("juvenile", "age_2")] == pytest.approx(
        [0.15, 0.2], rel=0.05
    )
    assert anchovy.body.energy == 5160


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
    for version in (1, 2):
        sites = pose_sites(name, version)[0]
        assert len(sites.first_guess()) < len(sites.observations)


@pytest.mark.long
def test_sets_surround_the_truth_and_are_the_same_on_ranks_and_after_resuming(tmp_path, made_up):
    spec, out = write_spec(tmp_path, 1, made_up), tmp_path / "resumed"
    text = spec.read_text().replace("high = 2.0, start = 1.0", "high = 0.6") + "\nsets = {runs = 8, waves = 3}"
    spec.write_text(text.replace("waves = 3", "waves = 2"))
    coupler.calibrate(spec, out, sets=12, workers=1, quiet=True)
    assert "of 12 sets were found. Raise sets.waves" in (out / "calibration.log").read_text()
    spec.write_text(text)
    coupler.calibrate(spec, out, sets=12, resume=True, workers=1, quiet=True)
    assert len(list((out / "trials").iterdir())) == 4 * 8 + 3
    for key, value in TRUTH.items():
        values = [one[key] for one in read_sets(out / "sets.csv").values()]
        assert value / 2 < min(values) < value < max(values) < 2 * value
    result = gavros("calibrate", spec, "--sets", 12, "--out", tmp_path / "ranks", ranks=2)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "ranks/sets.csv").read_text() == (out / "sets.csv").read_text()


def test_one_parameter_alone_can_be_fitted(tmp_path, made_up):
    spec = write_spec(tmp_path, 1, made_up)
    spec.write_text(spec.read_text().rpartition("\n")[0])
    coupler.calibrate(spec, tmp_path / "fit", workers=1, quiet=True)
    fitted = coupler.load_config(tmp_path / "fit/calibrated.toml").fish.species["anchovy"].stages["juvenile"]
    assert 0.05 <= fitted.half_saturation < 1.0  # nearer to the truth than its start
