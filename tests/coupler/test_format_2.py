"""What was written for, or stored by, the second version of the formats."""

import pytest
import xarray as xr

import coupler
from coupler.app.commands.study import design_of
from coupler.config.keys import differences
from tests.coupler.test_format_1 import assert_as_then, unpacked
from tests.format_2 import script
from tests.format_2.store import AEGEAN, COLUMN, SPEC


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return unpacked(2, tmp_path)


@pytest.mark.parametrize(
    ("name", "config", "settings"), [("aegean", "north-aegean", AEGEAN), ("south", "south.toml", {})]
)
def test_a_stored_run_resumes_as_the_model_that_it_was(stored, name, config, settings):
    coupler.run(config, f"{name}-begun", days=6, settings=settings, resume=True, quiet=True)
    assert_as_then(stored / f"{name}-begun", stored / f"{name}-unbroken")


def test_a_stored_southern_configuration_keeps_its_northern_dates(stored):
    assert_as_then(coupler.run("south-unbroken/config.toml", "again", quiet=True).folder, stored / "south-unbroken")


def test_every_preset_can_be_had_as_it_was(stored):
    for path in (stored / "presets").iterdir():
        assert not differences(coupler.load_config(path.stem, {"format_version": 2}), coupler.load_config(path))


def test_a_stored_study_is_compared_as_it_was_and_goes_on(stored):
    then = xr.load_dataset("study/impact.nc").overall_change
    now = coupler.compare("study").overall_change[:, : len(then.quantity)]  # later quantities come last
    assert now.values == pytest.approx(then.values, nan_ok=True)
    coupler.study("impact", "study", config="column", settings=COLUMN, resume=True, workers=1, quiet=True)
    assert coupler.open_results("study/two-way").fish.sizes["time"] == 4


def test_a_study_that_was_refitted_can_be_had_as_it_was(stored):
    (stored / "then.toml").write_text('extends = "tagus-food-chain"\nsettings.format_version = 2')
    then = design_of("then.toml", stored, None, None, {}, None).runs["standard-fished"]
    assert then.plankton == coupler.load_config(stored / "presets/tagus-food-chain.toml").plankton
    assert (then.order, then.fish.populations["anchovy"].classes["adult"].fishing) == (1, 0.0171)


def test_a_stored_calibration_goes_on_from_its_trials(stored):
    (stored / "spec.toml").write_text(SPEC.replace("generations = 1", "generations = 2"))
    coupler.calibrate("spec.toml", "fit", resume=True, workers=1, quiet=True)
    assert len(list((stored / "fit/trials").iterdir())) == 8


def test_a_program_that_builds_its_own_configuration_still_runs(tmp_path):
    catch, biomass = script.main(tmp_path)
    assert catch == 0 < biomass
