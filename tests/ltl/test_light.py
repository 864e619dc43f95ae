"""The water's clarity, and the light that cells acclimate to."""

import numpy as np
import pytest

from grids.space.layers import ZLevels
from tests.support import Basin, copernicus, rough_basin, simulate

LAYERS = ZLevels(np.linspace(0, 100, 201))


def daytime_light(simulation):
    simulation.plankton.tracers[:] = 0.0
    simulation.plankton.update(simulation.clock.moment(0))
    simulation.plankton.local.light(simulation.ocean)
    ((_, _, cells),) = simulation.plankton.local._stretches
    return cells.daytime_light[: cells.active].copy()


def attenuation(simulation):
    """1/m in each column, from its two top cells, which must be as thick as each other."""
    light, tops = daytime_light(simulation), simulation.mesh.first_cell[:-1]
    return np.log(light[tops] / light[tops + 1]) / simulation.mesh.cells["thickness"][tops]


def test_shallow_water_is_darker_by_the_turbidity_over_its_depth():
    simulation = simulate(Basin([[20, 100]], LAYERS), {"plankton.light.turbidity": 4})
    assert attenuation(simulation) == pytest.approx([0.04 + 4 / 20, 0.04 + 4 / 100])


def test_a_season_of_clarity_is_followed():
    settings = {"plankton.light.water_attenuation": [0.1] * 5 + [0.2] + [0.3] * 6, "time.start": "2003-06-16"}
    assert attenuation(simulate(Basin([[100]], LAYERS), settings)) == pytest.approx(0.2, abs=0.005)


def test_a_map_of_clarity_takes_the_place_of_the_rest(tmp_path):
    clarity = copernicus().thetao.isel(time=0, depth=0, drop=True)
    clarity = (0 * clarity.fillna(0) + 0.1 + (clarity.longitude > 18.12) * 0.2).assign_attrs(units="m-1")
    clarity.assign_coords(longitude=clarity.longitude - 18.12, latitude=clarity.latitude - 40.1).rename("kd").to_netcdf(
        tmp_path / "kd.nc"
    )
    given = {"attenuation_map": {"files": [str(tmp_path / "kd.nc")], "name": "kd"}, "turbidity": 4}
    simulation = simulate(Basin([[100, 100]], LAYERS, cell=5000), {"plankton.light": given})
    assert attenuation(simulation) == pytest.approx([0.1, 0.3])


def test_cells_remember_the_light_of_the_depths_that_they_mix_through():
    # Where memory fades in a time T, the light I = exp(-k z) is remembered as M, with M - K T M'' = I.
    mixing, days, k, depth = 0.01, 2.0, 0.04, 100
    local, remembered = (
        daytime_light(simulate(Basin([[depth]], LAYERS, kz=mixing), {"plankton.light.acclimation_days": memory}))
        for memory in (0.0, days)
    )
    z, reach = np.arange(0.25, depth, 0.5), np.sqrt(mixing * days * 86400)
    waves = np.cosh((depth - z) / reach) - np.exp(-k * depth) * np.cosh(z / reach)
    expected = (np.exp(-k * z) - k * reach * waves / np.sinh(depth / reach)) / (1 - (k * reach) ** 2)
    assert remembered / local[0] * np.exp(-k * z[0]) == pytest.approx(expected, rel=1e-3)
    assert remembered.sum() == pytest.approx(local.sum(), rel=1e-12)


@pytest.mark.parametrize("at_a_time", [7, 23, 50])
def test_acclimation_does_not_depend_on_which_columns_are_taken_together(monkeypatch, at_a_time):
    def stepped():
        simulation = simulate(rough_basin(0), {"plankton.light.acclimation_days": 1.0, "coupling.mode": "off"})
        for _ in range(2):
            simulation.step()
        return simulation.plankton.tracers[: simulation.mesh.owned_cells]

    whole = stepped()
    monkeypatch.setattr("ltl.local_step.CELLS_AT_A_TIME", at_a_time)
    assert np.array_equal(stepped(), whole)
