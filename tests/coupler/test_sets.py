"""Studies under many parameter sets."""

import csv
import subprocess

import numpy as np
import pytest
import xarray as xr

import coupler
from coupler.app.calibration.sites import pose_sites
from coupler.app.commands import study_folder
from coupler.app.commands.study import design_of, study_keys
from coupler.app.studies.ranges import plausible_range
from coupler.config.presets import EARLIER_SETS, SHIPPED_SETS
from coupler.config.sets import read_sets
from tests.support import ANCHOVY, Page, assert_same_bits, cf_errors, command, copernicus

CLOSURE = "plankton.ersem.mesozooplankton.closure_mortality"
RATION, CATCH = f"{ANCHOVY}.body.daily_ration", f"{ANCHOVY}.fishing.mortality"
DEATHS = [f"{ANCHOVY}.stages.{stage}.mortality" for stage in ("juvenile", "age_1", "age_2", "age_3")]
STUDY = """
config = "column"
reference = "off"
settings.time.step_minutes = 180
members = { on = {}, off.coupling.mode = "off" }
"""
NAMES = [*"abcdefgh", "dead", "broken"]


def write_study(folder, table=None, more=""):
    (folder / "study.toml").write_text(STUDY + more + '\nsets.file = "sets.csv"' * (table is not None))
    (folder / "sets.csv").write_text(table or "", encoding="utf-8")
    return folder / "study.toml"


def design(path, settings=None, **options):
    keys = study_keys(**{"sets": None, "sets_file": None, "other_predators": False} | options)
    return design_of(path, path.parent / "out", None, 3, settings or {}, None, more=keys)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """The ration sets the effect and the closure hardly matters. One set's fish die, and one's spin-up fails."""
    folder, closures = tmp_path_factory.mktemp("sets"), np.random.default_rng(1).uniform(0.008, 0.009, 10)
    rations = [*np.linspace(0.002, 0.016, 8), 0.001, 0.01]
    rows = [
        [name, ration, closure, 1e308 if name == "broken" else 0.05, *[3 if name == "dead" else 0.002] * 4]
        for name, ration, closure in zip(NAMES, rations, closures, strict=True)
    ]
    header = ["set", RATION, CLOSURE, "plankton.initial.ammonium", *DEATHS]
    path = write_study(folder, "\n".join(",".join(map(str, row)) for row in [header, *rows]), "spin_up.days = 2")
    with pytest.raises(coupler.GavrosError, match=r"1 run\(s\) failed.*\nspin-up_set-broken: "):
        coupler.study(path, folder / "out", days=4, other_predators=True, workers=1, quiet=True)
    return folder / "out"


def test_a_sets_member_is_that_configuration_run_alone_after_its_own_spin_up(done, tmp_path):
    settings = read_sets(done.parent / "sets.csv")["c"] | {"time.step_minutes": 180}
    spin_up = settings | {"time.start": "2002-12-30", "coupling.mode": "off"}
    coupler.run("column", tmp_path / "spin", days=2, settings=spin_up, quiet=True)
    settings["start.state"] = tmp_path / "spin"
    coupler.run("column", tmp_path / "on", days=4, settings=settings, quiet=True)
    assert_same_bits(done / "on_set-c", tmp_path / "on")
    restored = {"coupling.mode": "off", CLOSURE: settings[CLOSURE] / 0.65}
    coupler.run("column", tmp_path / "predators", days=4, settings=settings | restored, quiet=True)
    assert_same_bits(done / "other-predators_set-c", tmp_path / "predators")


def test_the_median_and_range_are_those_of_each_sets_own_pair_of_runs(done):
    def mean(run):
        with coupler.open_results(done / run) as results:
            return float(results.plankton.mesozooplankton.weighted(results.plankton.cell_volume).mean())

    impact = coupler.compare(done).sel(member="on", quantity="mesozooplankton").squeeze()
    for variable, reference in (("change", "off"), ("change_if_replaced", "other-predators")):
        changes = np.array([mean(f"on_set-{name}") / mean(f"{reference}_set-{name}") - 1 for name in NAMES[:-1]])
        found = [float(impact[f"overall_{variable}{end}"]) for end in ("_low", "", "_high")]
        assert found == pytest.approx([changes.min(), np.median(changes), changes.max()], abs=1e-6)
        np.testing.assert_allclose(impact[f"overall_{variable}_by_set"], [*changes, np.nan], atol=1e-6)
    assert float(impact.overall_sign_agreement) == 1
    assert impact.set_status.values.tolist() == ["ran"] * 8 + ["died out", "failed"]
    assert float(impact.set_value.sel(set="a", parameter=RATION)) == 0.002


@pytest.mark.filterwarnings("ignore")
def test_the_files_and_the_page_count_every_set(done):
    stored = xr.load_dataset(done / "impact.nc").sel(member="on", quantity="mesozooplankton").squeeze()
    with (done / "impact.csv").open() as file:
        wanted = {"member": "on", "month": "all", "quantity": "mesozooplankton"}
        (row,) = [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
    assert [row[name] for name in ("sets", "sets_died_out", "sets_left_out", "change_set_broken")] == [
        "10",
        "1",
        "1",
        "",
    ]
    assert float(row["change_low"]) == float(row["change_set_h"]) == float(stored.overall_change_low)
    assert cf_errors(done / "impact.nc") == []
    text = Page(done / "report.html").text
    for words in (
        "In only 4 days, anchovy lower mesozooplankton by",
        "is plausible, from only 9 sets",
        "In 1 of the 10 sets (dead) the fish died out; the range includes it",
        "In 1 of the 10 sets (broken) a run failed",
        "moves most with anchovy body daily ration (rank correlation −1.00).",
        "Measuring the daily ration of adult anchovy",
        "2 days without fish, for each set",
    ):
        assert words in text


@pytest.mark.parametrize("count", [19, 24, 60])
def test_one_more_set_falls_within_the_range_nine_times_in_ten(count):
    draws = xr.DataArray(np.random.default_rng(count).random((count, 4000)), dims=("set", "trial"))
    low, high = plausible_range(draws)
    assert float((high - low).mean()) == pytest.approx(0.9, abs=0.005)


@pytest.mark.usefixtures("no_report")
def test_resuming_adds_sets_and_keeps_what_is_done(tmp_path, monkeypatch):
    path, out = write_study(tmp_path, f"{CLOSURE}\n0.01\n0.02\n0.03", "spin_up.days = 1"), tmp_path / "out"
    coupler.study(path, out, days=1, sets=1, workers=1, quiet=True)
    assert coupler.compare(out).overall_change_low.isnull().all()
    run, carry_out = [], study_folder.carry_out
    monkeypatch.setattr(
        study_folder, "carry_out", lambda plan, job: (run.append(job.folder.name), carry_out(plan, job))
    )
    coupler.study(path, out, days=1, sets=2, resume=True, workers=1, quiet=True)
    coupler.study(path, out, days=1, member="off_set-3", quiet=True)
    assert run == ["spin-up_set-2", "on_set-2", "off_set-2", "spin-up_set-3", "off_set-3"]
    assert coupler.compare(out).set_status.sel(member="on").values.tolist() == ["ran", "ran", "not finished"]
    write_study(tmp_path, f"{CLOSURE}\n0.015", "spin_up.days = 1")
    with pytest.raises(coupler.InputError, match=r"closure_mortality = 0\.01, not 0\.015"):
        coupler.study(path, out, days=1, resume=True)
    coupler.study(path, out, days=1, overwrite=True, workers=1, quiet=True)
    assert not list(out.glob("*set-2"))


@pytest.mark.long
def test_an_arrays_tasks_share_each_spin_up_and_a_screening_is_reported_as_one(tmp_path):
    ranges = f'[sets.ranges]\n"{RATION}" = {{low = 0.002, high = 0.02}}\n"{CATCH}" = {{low = 0.1, high = 0.2}}'
    path, out = write_study(tmp_path, None, f"spin_up.days = 1\n{ranges}"), tmp_path / "out"
    assert len(design(path, sets=5).runs) == 2 * 6
    arguments = ("study", path, "--out", out, "--days", 2, "--sets", 5, "--quiet", "--member")
    tasks = [subprocess.Popen(command(*arguments, number)) for number in (11, 12)]
    assert [task.wait(timeout=300) for task in tasks] == [0, 0]
    assert not (out / "report.html").exists()
    coupler.study(path, out, days=2, sets=5, resume=True, workers=1, quiet=True)
    assert (out / "spin-up_set-6/run.log").read_text().count("Done in") == 1
    text = Page(out / "report.html").text
    assert "The answer moves most with anchovy body daily ration" in text
    assert "the ranges that were screened give" in text
    assert "is plausible" not in text


@pytest.mark.parametrize(
    "table",
    [
        f"\ufeffMy sets; made by hand\r\n\r\nSet;{CLOSURE};{RATION}\r\n1;0,01;0,05\r\n2;0,02;0,04\r\n",
        f'"","{CLOSURE}","{RATION}"\n"1",1e-02,0.05\n"2",0.02,0.04\n',
        f",set,misfit,{CLOSURE},{RATION}\n0,1,,0.01,0.05\n1,2,3.2,0.02,0.04\n",
        f"{CLOSURE}\t{RATION}\n0.01\t0.05\n# a remark\n0.02\t0.04",
    ],
)
def test_tables_are_read_as_spreadsheets_r_and_pandas_save_them(tmp_path, table):
    write_study(tmp_path, table)
    assert read_sets(tmp_path / "sets.csv") == {"1": {CLOSURE: 0.01, RATION: 0.05}, "2": {CLOSURE: 0.02, RATION: 0.04}}


@pytest.mark.parametrize(
    ("table", "more", "message"),
    [
        (f"{CLOSURE}", "", "has 0 sets"),
        ("closure,ration\n1,2", "", "no header row with a key"),
        (f"{CLOSURE},note\n0.01,good", "", "`note` is not known"),
        (f"{CLOSURE},{CLOSURE}\n0.01,0.02", "", "there twice"),
        (f"{CLOSURE},{RATION}\n0.01,0.05\n0.02,", "", r"line 3: .* is empty"),
        (f"{CLOSURE}\n0.01\nNA", "", "line 3: .* is empty"),
        (f"{CLOSURE}\n0.01\n0.010", "", "has the values of set 1"),
        (f"set,{CLOSURE}\na,0.01\nA,0.02", "", "has the name of set a"),
        (f"set,{CLOSURE}\n../a,0.01", "", "cannot name a set"),
        (f"{CLOSURE},format_version\n0.01,2", "", "later gavros"),
        (f"{CLOSURE}\n0.01\n-1", "", r"set 2: .*closure_mortality: -1\.0 is not allowed"),
        (f"{CLOSURE[:-1]}\n0.01", "", "Did you mean `closure_mortality`"),
        ("fish.species.anchvy.body.energy\n5000", "", "no species `anchvy`"),
        ("plankton.npzd.closure_mortality\n0.01", "", "would change nothing"),
        ("time.step_minutes\n60", "", "no parameter of the model"),
        ("ocean.column.depth\n50\n60", "", "differ in their grid"),
        (f"{CLOSURE}\n0.01", f"settings.{CLOSURE} = 0.02", "also by --set"),
        (f"{CLOSURE}\n0.01", f"sweeps.{CLOSURE} = [0.02]", "a sweep sets .* and so does each set"),
        (f"{CLOSURE}\n0.01", "sets.count = 2", "there are only 1"),
        (f"{CLOSURE}\n0", "other_predators = true", "have a `closure_mortality`"),
        (None, f"sets.count = 2\nsettings.{CLOSURE} = 0.02", f"has another {CLOSURE}"),
    ],
)
def test_a_bad_table_is_refused_before_any_run(tmp_path, table, more, message):
    with pytest.raises(coupler.InputError, match=message):
        coupler.study(write_study(tmp_path, table, more), tmp_path / "out", days=3)
    assert not (tmp_path / "out").exists()


def test_the_shipped_sets_lie_within_their_spec_and_lend_another_sea_only_their_biology(tmp_path):
    sets, spec = read_sets(SHIPPED_SETS), pose_sites("north-aegean-sets")[0].first.spec
    assert len(sets) >= 20
    for values in sets.values():
        assert values == spec.changes([values[key] for key in spec.parameters])
        assert all(unknown.low <= values[key] <= unknown.high for key, unknown in spec.parameters.items())
    two = study_keys(2, None, False)
    aegean = design_of("impact", tmp_path, "north-aegean-coarse", 60, {}, None, more=two)
    assert aegean.spin_up["spin-up_set-2"].time.start.startswith("2002-01-01")
    assert aegean.runs["off_set-2"].plankton.strait.organic_nitrogen == [sets["2"]["plankton.strait.organic_nitrogen"]]
    copernicus(tmp_path / "ocean.nc")
    own = design_of("impact", tmp_path, None, None, {"ocean.files": [str(tmp_path / "ocean.nc")]}, None, more=two)
    config = own.runs["off_set-2"]
    assert config.fish.species["anchovy"].mortality.juvenile == sets["2"]["fish.species.anchovy.mortality.juvenile"]
    presets = (coupler.load_config(name) for name in ("regional", "north-aegean"))
    ours, in_the_set, general, fitted = (
        one.plankton.ersem.mesozooplankton for one in (config, aegean.runs["off_set-2"], *presets)
    )
    assert (in_the_set.closure_mortality, ours.diet) == (sets["2"][CLOSURE], general.diet)
    for key in ("closure_mortality", "max_ingestion", "half_saturation", "efficiency"):
        factor = getattr(in_the_set, key) / getattr(fitted, key)
        assert getattr(ours, key) == pytest.approx(factor * getattr(general, key), rel=1e-3)
    assert (config.plankton.strait, config.ocean.mixing) == (None, coupler.load_config("regional").ocean.mixing)
    assert not own.spin_up
    then = design_of("impact", tmp_path, "north-aegean-coarse", 60, {"format_version": 2}, None, more=two)
    assert then.manifest.sets[1].values == read_sets(EARLIER_SETS)["2"]
