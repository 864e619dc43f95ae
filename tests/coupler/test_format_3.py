"""What was written for, or stored by, the third version of the formats."""

import math

import pytest
import xarray as xr

import coupler
from coupler.config.keys import differences
from coupler.config.presets import PRESET_FOLDER
from tests.coupler.test_format_1 import assert_as_then, unpacked
from tests.format_3 import script
from tests.format_3.store import AEGEAN, INSTALLED, SPEC, STUDY


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return unpacked(3, tmp_path)


def test_a_stored_run_of_a_held_stock_resumes_as_the_model_that_it_was(stored):
    coupler.run("north-aegean-assessed", "begun", days=6, settings=AEGEAN, resume=True, quiet=True)
    assert_as_then(stored / "begun", stored / "unbroken")


def test_every_preset_can_be_had_as_it_was(stored):
    paths = list((stored / "presets").iterdir())
    assert paths
    for path in paths:
        path.write_text(path.read_text().replace(INSTALLED, str(PRESET_FOLDER)))
        assert not differences(coupler.load_config(path.stem, {"format_version": 3}), coupler.load_config(path))


def test_a_stored_study_with_sets_is_compared_as_it_was_and_goes_on(stored):
    then, now = xr.load_dataset("study/impact.nc"), coupler.compare("study")
    for name in ("overall_change", "overall_change_low", "overall_change_high"):
        assert now[name].sel(quantity=then.quantity).values == pytest.approx(then[name].values, nan_ok=True)
    coupler.study("study.toml", "study", resume=True, **STUDY)
    assert coupler.open_results("study/two-way_set-2").fish.sizes["time"] == 4


def test_a_stored_search_for_sets_goes_on_from_its_waves(stored):
    then = {path: path.read_bytes() for path in (stored / "fit/trials").iterdir()}
    (stored / "spec.toml").write_text(SPEC.replace("waves = 2", "waves = 3").replace("count = 2", "count = 12"))
    coupler.calibrate("spec.toml", "fit", resume=True, workers=1, quiet=True)
    assert len(list((stored / "fit/trials").iterdir())) == len(then) + 1 + 6  # one more wave, and its runs
    assert all(path.read_bytes() == content for path, content in then.items())


@pytest.mark.long
def test_a_program_with_its_own_plankton_ocean_and_rule_still_runs(tmp_path):
    with script.main(tmp_path, risk=0.1) as run:
        numbers = run.fish.numbers.sum(["species", "stage"]).values
        assert numbers[-1] / numbers[0] == pytest.approx(math.exp(-0.1 * 2), rel=1e-5)
        assert float(run.fish.mean_days_hunted[-1].max()) == pytest.approx(2)
