"""What was written for, or stored by, the first version of the formats."""

import math
import tarfile

import pytest
import xarray as xr

import coupler
from coupler.config.keys import differences
from tests.format_1 import script
from tests.format_1.store import AEGEAN, COLUMN, SPEC
from tests.support import ANCHOVY, ROOT


def unpacked(version, folder):
    with tarfile.open(ROOT / f"tests/format_{version}/stored.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def stored(tmp_path):
    return unpacked(1, tmp_path)


def assert_as_then(folder, then):
    """To round-off, since another processor made them."""
    for name in ("plankton.nc", "fish.nc", "budget.nc"):
        now, before = (xr.load_dataset(place / name) for place in (folder, then))
        kept = [variable for variable in before.data_vars if "residual" not in variable]
        xr.testing.assert_allclose(now[kept], before[kept], rtol=1e-5, atol=1e-12)


def test_a_stored_configuration_runs_its_own_model_from_its_own_state(stored):
    run = coupler.run(stored / "unbroken/config.toml", stored / "again", quiet=True)
    assert run.fish.egg_production.any()
    assert_as_then(run.folder, stored / "unbroken")


@pytest.mark.parametrize("config", ["north-aegean", "begun/config.toml"])
def test_a_stored_run_resumes_with_its_own_biology(stored, monkeypatch, config):
    monkeypatch.chdir(stored)
    coupler.run(config, "begun", days=4, settings=AEGEAN, resume=True, quiet=True)
    coupler.run(config, "begun", days=6, settings=AEGEAN, resume=True, quiet=True)
    assert_as_then(stored / "begun", stored / "unbroken")


def test_every_preset_can_be_had_as_it_was(stored):
    for path in (stored / "presets").iterdir():
        assert not differences(coupler.load_config(path.stem, {"format_version": 1}), coupler.load_config(path))
    (stored / "mine.toml").write_text('format_version = 1\nextends = "regional"')
    assert coupler.load_config(stored / "mine.toml") == coupler.load_config(stored / "presets/regional.toml")
    (stored / "more.toml").write_text('extends = "presets/column.toml"\nfish.species.sardine.extends = "sardine"')
    sardine = coupler.load_config(stored / "presets/anchovy-sardine.toml").fish.species["sardine"]
    assert coupler.load_config(stored / "more.toml").fish.species["sardine"] == sardine
    changed = differences(coupler.load_config("regional"), coupler.load_config(stored / "mine.toml"))
    assert changed[f"{ANCHOVY}.reproduction.batch_energy"] == (0.005, 0.0028)


def test_a_stored_study_is_compared_as_it_was_and_goes_on(stored):
    then = xr.load_dataset(stored / "study/impact.nc").overall_change
    now = coupler.compare(stored / "study").overall_change[:, : len(then.quantity)]  # later quantities come last
    assert now.values == pytest.approx(then.values, nan_ok=True)
    coupler.study("impact", stored / "study", config="column", settings=COLUMN, resume=True, workers=1, quiet=True)
    run = coupler.open_results(stored / "study/two-way")
    assert (run.fish.sizes["time"], run.config.fish.species["anchovy"].body.daily_ration) == (4, 0.1)


def test_a_stored_calibration_goes_on_from_its_trials(stored):
    before = (stored / "fit/candidates.csv").read_text().splitlines()
    (stored / "spec.toml").write_text(SPEC.replace("generations = 1", "generations = 2"))
    coupler.calibrate(stored / "spec.toml", stored / "fit", resume=True, workers=1, quiet=True)
    after = (stored / "fit/candidates.csv").read_text().splitlines()
    assert len(list((stored / "fit/trials").iterdir())) == len(after) - 1 == 8
    for old, new in zip(before[1:], after[1:], strict=False):
        assert list(map(float, new.split(","))) == pytest.approx(list(map(float, old.split(","))))


def test_a_program_with_its_own_plankton_and_ocean_still_runs(tmp_path):
    micro = script.main(tmp_path).plankton.microzooplankton.mean(["depth", "lat", "lon"]).values
    assert micro[1] / micro[0] == pytest.approx(math.exp(-script.GRAZING), rel=1e-3)
