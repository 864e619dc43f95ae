import cftime
import numpy as np
import pytest
from scipy.ndimage import label

import coupler
from coupler.config.presets import DATA_FOLDER
from coupler.step.plan import make_plan
from grids.core.errors import InputError
from grids.ocean import mixing
from grids.ocean.physics import PhysicsReader
from grids.ocean.settings import Mixing, NorthAegeanSettings, OceanSettings
from grids.ocean.sources.north_aegean import NorthAegean
from grids.ocean.sun import CLEAR_SKY, Sun
from grids.ocean.timeline import Timeline
from grids.parallel.mesh import Mesh
from grids.parallel.ranks import Ranks
from grids.space.clock import Clock
from grids.space.geometry import EAST, OUTWARD
from grids.space.layers import SigmaLayers, ZLevels
from tests.support import Basin, rough_basin


def physics_of(source, record=0):
    mesh = Mesh(source.grid)
    return mesh, PhysicsReader(mesh, source, Mixing()).read(record)


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("layers", [None, SigmaLayers(np.array([0, 0.1, 0.4, 1]))])
@pytest.mark.parametrize("seed", range(3))
def test_no_cell_gains_or_loses_water(seed, layers, is_open):
    mesh, physics = physics_of(rough_basin(seed, layers, is_open=is_open))
    down = physics.cells["downward_flux"]
    outflow = (physics.cells["flux"] * OUTWARD).sum(axis=1) + down - np.roll(down, 1)
    assert not down[mesh.columns["end"] - 1].any()
    assert np.abs(outflow).max() < 1e-13 * np.abs(physics.cells["flux"]).max()
    assert physics.correction > 0.1


def test_a_flow_that_conserves_volume_is_left_alone():
    mesh, physics = physics_of(Basin(np.full((3, 4), 40), u=0.25, is_open=True))
    assert physics.correction == 0
    np.testing.assert_array_equal(physics.cells["flux"][:, EAST], 0.25 * 1000 * mesh.cells["thickness"])


def test_uniform_flow_along_a_closed_channel_is_removed_whole():
    _, physics = physics_of(Basin(np.full((1, 6), 40), u=0.25))
    assert physics.correction == pytest.approx(1)
    np.testing.assert_allclose(physics.cells["flux"], 0, atol=1e-9)


def test_smagorinsky_in_a_plain_shear():
    shear = 1e-5
    _, physics = physics_of(Basin(np.full((5, 5), 40), u=shear * 1000 * np.arange(5)[:, None], is_open=True))
    np.testing.assert_allclose(physics.cells["horizontal_diffusivity"], 0.1 * 1000**2 * shear / np.sqrt(2))


def test_the_mixed_layer_ends_where_the_water_is_colder_by_the_criterion():
    mesh = Mesh(Basin([[100]], ZLevels(np.linspace(0, 100, 51))).grid)
    temperature = 20 - 0.1 * np.maximum(mesh.centre_depth - 31, 0)
    assert mixing.mixed_layer_depth(mesh, temperature, 0.2) == pytest.approx(33)
    assert mixing.mixed_layer_depth(mesh, np.full(50, 20.0), 0.2) == 100


@pytest.mark.parametrize(("field", "value"), [("temperature", np.nan), ("temperature", 290.0), ("u", 25.0)])
def test_impossible_forcing_is_refused_with_its_place(field, value):
    with pytest.raises(InputError, match=r"at 0\.000 E, 0\.000 N, 5\.0 m.*units"):
        physics_of(Basin(np.full((2, 2), 40), **{field: value}))


def timeline(days, run_days, **settings):
    clock = Clock(cftime.datetime(2003, 1, 1), 43200.0, 2 * run_days)
    line = Timeline([cftime.datetime(2003, 1, day) for day in days], clock, OceanSettings(**settings), "The files")
    return [tuple(line.at(clock.moment(step))) for step in range(clock.steps)]


def test_records_are_weighted_linearly_and_can_repeat():
    once = [(0, 1, 0.25), (0, 1, 0.75)]
    assert timeline([1, 2], 1) == once
    assert timeline([1, 2], 3, repeat=True) == [*once, (1, 0, 0.25), (1, 0, 0.75), *once]


def test_a_repeated_year_keeps_its_seasons():
    clock = Clock(cftime.datetime(2003, 1, 1), 86400.0, 11_000)
    line = Timeline(
        [cftime.datetime(2003, month, 15) for month in range(1, 13)], clock, OceanSettings(repeat=True), "The files"
    )
    earlier, _, weight = line.at(clock.moment((cftime.datetime(2033, 7, 1) - clock.start).days))
    assert (earlier, weight) == (5, pytest.approx(16.5 / 30, abs=0.03))


def test_a_period_that_is_not_covered_or_has_a_gap_is_refused():
    with pytest.raises(InputError, match=r"does not cover.*ocean\.repeat"):
        timeline([1, 2], 2)
    with pytest.raises(InputError, match="does not cover"):
        timeline([2, 3, 4], 2)
    with pytest.raises(InputError, match=r"between 2003-01-03 and 2003-01-06.*longest_gap = 3"):
        timeline([1, 2, 3, 6], 5)
    assert timeline([1, 2, 3, 6], 5, longest_gap=3)[-1] == (2, 3, pytest.approx(11 / 12))


def sky_for_a_day(lon, lat, month, day):
    grid = Basin([[10]]).grid
    grid.lon[:], grid.lat[:] = lon, lat
    sun, clock, seen = Sun(Mesh(grid), [1.0] * 12), Clock(cftime.datetime(2003, month, day), 60.0, 1440), []
    for step in range(clock.steps):
        sun.update(clock.moment(step))
        seen.append(sun.sky.copy())
    return np.concatenate(seen)


@pytest.mark.parametrize(
    ("lat", "month", "hours"), [(40, 6, 14.84), (40, 12, 9.16), (-40, 6, 9.16), (0, 6, 12), (80, 6, 24)]
)
def test_day_length_at_the_solstices_and_one_dawn_a_day(lat, month, hours):
    sky = sky_for_a_day(30, lat, month, 21)  # hours = 2 acos(-tan(lat) tan(23.44)) / 15
    assert (sky["height"] > 0).sum() / 60 == pytest.approx(hours, abs=0.04)
    assert np.argmax(sky["height"]) / 60 == pytest.approx(10, abs=0.02)
    assert sky["shortwave"][sky["height"] > 0].mean() == pytest.approx(sky["daytime_shortwave"][0], rel=3e-3)
    (dawn,) = np.flatnonzero(np.diff(sky["dawns"]))
    assert dawn / 60 == pytest.approx((10 - hours / 2) % 24, abs=0.04)


def test_the_equinox_sun_on_the_equator():
    assert sky_for_a_day(0, 0, 3, 21)["shortwave"].mean() == pytest.approx(CLEAR_SKY / np.pi, rel=1e-3)


@pytest.mark.parametrize("vertical", ["z", "sigma"])
def test_the_north_aegean_has_its_published_strait_and_needs_no_correction(vertical):
    settings = NorthAegeanSettings(vertical=vertical, dardanelles_season=[1] * 12)
    source = NorthAegean(settings, DATA_FOLDER / "north-aegean.nc")
    mesh, physics = physics_of(source, 45)
    grid = source.grid
    assert grid.shape == (23, 45)
    assert 550 < grid.wet_count < 650
    strait = physics.cells["flux"][grid.opening_at[mesh.column_of_cell, EAST] >= 0, EAST]
    assert strait.sum() == pytest.approx(31700 - 36700)
    assert strait[0] < 0 < strait[-1]
    assert physics.correction < 1e-10
    assert 0.1 < physics.speed < 0.4
    august_surface = physics.cells["temperature"][mesh.columns["surface"]]
    assert august_surface.min() > 22.5
    assert august_surface.max() < 25.5


def test_dense_water_sinks_near_limnos_and_lifts_the_basins_at_the_stated_rate():
    mid_february = 9  # when the renewal runs at twice its yearly mean
    (mesh, renewed), (_, still) = (
        physics_of(NorthAegean(NorthAegeanSettings(deep_renewal=share), DATA_FOLDER / "north-aegean.nc"), mid_february)
        for share in (0.3, 0.0)
    )
    grid, column = mesh.grid, mesh.column_of_cell
    floor = mesh.centre_depth + mesh.cells["thickness"] / 2
    below = (grid.depth[grid.wet][column] - floor) * mesh.columns["area"][column]
    deep = (floor > 300) & (below > 1e6)
    rising = (still.cells["downward_flux"] - renewed.cells["downward_flux"])[deep]
    per_year = rising / below[deep] * 365 * 86400
    assert per_year.max() == pytest.approx(2 * 0.3, rel=0.02)  # far from where it sinks
    assert grid.distance_to(25.3, 40.2)[column[deep][rising.argmin()]] < 30e3


@pytest.mark.parametrize("resolution", [0.2, 0.1, 0.05, 0.025])
def test_the_dardanelles_outflow_has_a_way_in_from_deep_water_on_any_grid(resolution):
    """In a pit, it would be fed by the Black Sea water above it, and carry that load straight back out."""
    config = coupler.load_config("north-aegean", {"ocean.north_aegean.resolution": resolution})
    grid = make_plan(config, Ranks()).grid
    deep = label(grid.depth >= 55)[0]
    assert deep[grid.openings[-1].columns] == deep.flat[grid.depth.argmax()]
