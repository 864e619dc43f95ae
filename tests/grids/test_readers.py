from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from grids.core.errors import InputError
from grids.files.gridded.stretching import stretching_curve
from grids.ocean.source import Window
from grids.space.layers import StretchedLayers
from tests.guises import VARIANTS, WHOLE, assert_is_the_sea, calendar, land_as, reversed_along, source_of
from tests.oceans import CELL, FORMATS, HC, NX, NY, NZ, THETA_B, THETA_S, Sea, written, z_level
from tests.support import copernicus, release, simulate


@pytest.mark.parametrize(
    ("name", "variant"),
    # Every other pair, to save time. Random mixes of all are tried along with nutrients and prey.
    [(name, one) for i, name in enumerate(FORMATS) for j, one in enumerate(VARIANTS) if not j or (i + j) % 2],
)
def test_each_format_in_many_guises_is_the_same_sea(tmp_path, name, variant):
    truth = written(name)
    assert_is_the_sea(
        source_of(tmp_path, VARIANTS[variant](written(name))), truth, 2e-4 if variant == "packed" else 1e-9
    )


@pytest.mark.parametrize(
    ("lon", "lat", "start"), [(-70, -35, 0), (0, 55, 0), (0, 55, -180), (180, -20, -180), (180, 10, 0)]
)
@pytest.mark.parametrize("name", FORMATS)
def test_any_longitudes_and_either_hemisphere_in_netcdf_3(tmp_path, name, lon, lat, start):
    truth, files = written(name, lon=lon, lat=lat), []
    for file in truth.files:
        turned = {
            key: (file[key] - start) % 360 + start
            for key in ("longitude", "nav_lon", "glamt", "lon_rho", "east_e")
            if key in file
        }
        file = file.assign({key: file[key].variable.copy(data=values.values) for key, values in turned.items()})
        files.append(file.sortby("longitude") if "longitude" in file.dims else file)
    assert_is_the_sea(source_of(tmp_path, files, {"format": "NETCDF3_CLASSIC"}), truth)


@pytest.mark.parametrize("name", ["copernicus", "hycom, curvilinear"])
def test_rows_from_north_to_south(tmp_path, name):
    assert_is_the_sea(source_of(tmp_path, reversed_along("latitude", "y")(written(name))), written(name))


def test_roms_levels_from_the_surface_down(tmp_path):
    assert_is_the_sea(source_of(tmp_path, reversed_along("s_rho", "s_w")(written("roms 1"))), written("roms 1"))


def test_static_files_that_say_less_than_the_data_do_not_change_the_seabed(tmp_path):
    truth = written("copernicus")
    data, static = truth.files
    full_cells = static.mask * 0 + data.depth_bnds.diff("nv").squeeze()
    assert_is_the_sea(source_of(tmp_path / "a", [data, static.assign(e3t=full_cells)]), truth)
    assert_is_the_sea(source_of(tmp_path / "b", [data, static.isel(depth=[0, 1])]), truth)
    data.thetao[:, 1] = np.nan
    assert any("well above the bathymetry" in note for note in source_of(tmp_path / "c", [data, static]).notes)


def test_sigma_that_counts_from_the_seabed_and_cdos_absolute_time(tmp_path):
    truth = written("cf sigma")
    (file,) = truth.files
    changes = {"sheet": (file.sheet + 1).assign_attrs(file.sheet.attrs, positive="up")}
    changes["when"] = ("when", 20200601.5 + np.arange(3), {"units": "day as %Y%m%d.%f", "standard_name": "time"})
    assert_is_the_sea(source_of(tmp_path, [file.assign_coords(changes)]), truth)


@pytest.mark.parametrize("before", [0, 1])
def test_staggered_dimensions_as_long_as_the_centred_ones(tmp_path, before):
    """A spare face after the last centre, as ROMS's indices give; or before the first, which the coordinates show."""
    truth = written("roms 1")
    file = truth.files[0].pad(xi_u=(before, 1 - before), eta_v=(before, 1 - before), mode="edge")
    for point, offsets in (("u", (0, -0.5)), ("v", (-0.5, 0))) if before else ():
        lon, lat = truth.sea.degrees(*offsets)
        file = file.assign_coords(
            {f"lon_{point}": (file[point].dims[2:], lon), f"lat_{point}": (file[point].dims[2:], lat)}
        )
    assert_is_the_sea(source_of(tmp_path, [file]), truth)


def test_without_a_mask_land_is_the_zeros_or_the_fill_values(tmp_path):
    for name, dropped in (("pom", "fsm"), ("roms 2", "mask_rho")):
        truth = written(name)
        assert_is_the_sea(source_of(tmp_path / name, [truth.files[0].drop_vars(dropped)]), truth)
    without_mesh = source_of(tmp_path / "nemo", written("nemo").files[:3])
    np.testing.assert_array_equal(
        without_mesh.grid.layer_counts, source_of(tmp_path / "mesh", written("nemo").files).grid.layer_counts
    )


def test_a_mask_that_is_one_on_land_and_land_that_nothing_marks(tmp_path):
    truth = written("copernicus")
    data, static = land_as(0.7)(truth)
    static = static.assign(mask=(1 - static.mask).assign_attrs(standard_name="land_binary_mask"))
    assert_is_the_sea(source_of(tmp_path / "a", [data, static.rename(mask="lsm")]), truth)
    data = copernicus(nx=9, ny=9).fillna(15.0)
    data.uo[..., :4] = data.vo[..., :4] = 0.0
    assert any("no current at all" in note for note in source_of(tmp_path / "b", [data]).notes)


@pytest.mark.parametrize("name", FORMATS)
def test_a_window_gets_the_same_bits_as_the_whole_even_when_coarsened(tmp_path, name):
    for factor, rows, columns in ((1, slice(1, 4), slice(3, 9)), (2, slice(1, 2), slice(1, 3))):
        source = source_of(tmp_path, written(name).files, coarsen=factor)
        whole = source.read(0, Window(*(slice(0, size) for size in source.grid.shape)))
        part = source.read(0, Window(rows, columns))
        np.testing.assert_array_equal(part.u, whole.u[:, rows, columns.start : columns.stop + 1])
        np.testing.assert_array_equal(part.v, whole.v[:, rows.start : rows.stop + 1, columns])
        np.testing.assert_array_equal(part.temperature, whole.temperature[:, rows, columns])


@pytest.mark.parametrize("name", ["nemo", "roms 1", "roms 2", "pom", "cf sigma"])
def test_eastward_flow_on_a_rotated_grid_carries_eggs_east(tmp_path, name, monkeypatch):
    monkeypatch.setattr(Sea, "flow", lambda *_, **__: np.full((3, NZ, NY, NX), 0.1 + 0j))
    monkeypatch.setattr(Sea, "wet", np.ones((NY, NX), bool))
    monkeypatch.setattr(Sea, "depth", np.full((NY, NX), 50.0))
    source = source_of(tmp_path, written(name).files)
    simulation = simulate(source, {"fish.species.anchovy.movement.drift_diffusivity": 0}, days=1)
    release(simulation, "embryo", NX // 2, NY // 2, weight=3e-5)
    for _ in range(12):  # after which the egg has just moved
        simulation.step()
    egg, sea = simulation.fish.school.fish[0], written(name).sea
    east, north = (part[0, 0] for part in sea.metres(egg["y"], egg["x"]))
    assert (east, north) == pytest.approx((0.1 * 12 * 1200, 0), abs=5)


def test_both_roms_transforms_give_depths_worked_out_by_hand():
    # s = -0.5, C = -0.2, hc = 20 and h = 100. The first: 20 x 0.5 + 80 x 0.2. The second: 100 x (10 + 20) / 120.
    for transform, expected in ((1, 26.0), (2, 25.0)):
        layers = StretchedLayers(np.array([0, 0.5, 1]), np.array([0, 0.2, 1]), 20.0, transform)
        assert layers.interface_depth(np.array(100.0), np.arange(3)) == pytest.approx([0, expected, 100])


@pytest.mark.parametrize(
    ("kind", "theta_s", "theta_b", "expected"),
    [
        (1, 2, 0, -1.175201 / 3.626860),  # sinh 1 / sinh 2
        (1, 2, 1, -0.5),
        (2, 2, 1, 0.75 * -0.543081 / 2.762196 + 0.25 * (0.521095 / 1.175201 - 1)),
        (3, 1, 2, 0.5 * (-0.855440 / 2.309329 + 0.258266 / 2.309329 - 1)),  # log cosh of 1.5, 0.75 and 3
        (4, 2, 1, (0.821510 - 1) / (1 - 0.367879)),  # exp(-0.196612)
        (4, 0, 0, -0.25),
    ],
)
def test_stretching_functions_halfway_down(kind, theta_s, theta_b, expected):
    assert stretching_curve(np.array([-1, -0.5, 0]), kind, theta_s, theta_b) == pytest.approx(
        [-1, expected, 0], abs=2e-6
    )


def test_keys_supply_what_a_file_leaves_out(tmp_path):
    truth = written("roms 1")
    file = truth.files[0].drop_vars(["Cs_r", "Cs_w", "hc", "Vtransform", "pm", "pn"]).rename(temp="TT", h="bottom")
    file["ocean_time"].attrs["units"] = "hour"
    with pytest.raises(InputError, match=r"(?s)names\.temperature.*TT.*time_units.*stretching\.vtransform.*theta_b"):
        source_of(tmp_path, [file])
    keys = {
        "names": {"temperature": "TT", "bathymetry": "bottom"},
        "time_units": "hours since 2020-06-01",
        "stretching": {"vtransform": 1, "vstretching": 1, "theta_s": THETA_S, "theta_b": THETA_B, "hc": HC},
    }
    assert_is_the_sea(source_of(tmp_path, [file], **keys), truth)


def test_a_grid_in_metres_needs_an_origin(tmp_path):
    truth = written("pom")
    file = truth.files[0].assign(
        {name: (("y", "x"), part) for name, part in zip(("east_e", "north_e"), truth.sea.metres(), strict=True)}
    )
    with pytest.raises(InputError, match=r"ocean\.origin"):
        source_of(tmp_path, [file])
    assert_is_the_sea(source_of(tmp_path, [file], origin=[18, 40]), truth)


@pytest.mark.parametrize(
    ("name", "variable", "dimension", "levels", "stored"),
    [
        ("roms 1", "AKt", "s_w", None, [5, 4, 3, 2, 1, 0]),
        ("pom", "kh", "z", None, [0, 1, 2, 3, 4, 5]),
        ("nemo", "avt", "depthw", [0, 4, 10, 20, 36], [0, 1, 2, 3, 4]),
        ("cf sigma", "KZM", "sheet", None, [4.5, 3.5, 2.5, 1.5, 0.5]),
    ],
)
def test_diffusivity_is_read_at_the_floors_and_derived_where_it_is_negative(
    tmp_path, name, variable, dimension, levels, stored
):
    truth = written(name)
    file, (time, _, *horizontal) = truth.files[0], truth.files[0][truth.names[2]].dims
    values = np.broadcast_to(1e-3 * np.array(stored)[:, None, None], (3, len(stored), NY, NX)).copy()
    values[:, :, 0, 5] = -3.2
    file = file.assign({variable: ((time, dimension, *horizontal), values)}).assign_coords(
        {dimension: levels} if levels else {}
    )
    source = source_of(tmp_path, [file, *truth.files[1:]])
    diffusivity = source.read(0, WHOLE).vertical_diffusivity
    assert diffusivity[:4, 5, 6] == pytest.approx([1e-3, 2e-3, 3e-3, 4e-3])
    assert any("Warning" in note and "negative or missing in 4 wet cells" in note for note in source.notes)
    assert simulate(source, days=1).ocean.cells["vertical_exchange"].min() >= 0


@pytest.mark.parametrize("name", ["copernicus", "nemo", "pom", "roms 2"])
def test_a_box_cuts_out_the_same_values(tmp_path, name):
    truth = written(name, turn=0)
    lon, lat = truth.sea.degrees()
    box = {"west": lon[0, 2] - 1e-3, "east": lon[0, 6] + 1e-3, "south": lat[1, 0] - 1e-3, "north": lat[4, 0] + 1e-3}
    whole, cut = source_of(tmp_path, truth.files), source_of(tmp_path, truth.files, box=box)
    np.testing.assert_array_equal(cut.grid.depth, whole.grid.depth[1:5, 2:7])
    part, inside = cut.read(1, Window(slice(0, 4), slice(0, 5))), whole.read(1, Window(slice(1, 5), slice(2, 7)))
    np.testing.assert_array_equal(part.temperature, inside.temperature)
    edges = slice(1, -1) if name == "copernicus" else slice(None)  # only a staggered grid has values on the cut
    np.testing.assert_array_equal(part.u[:3, :, edges], inside.u[:3, :, edges])


def test_a_box_across_the_seam_of_a_global_grid(tmp_path):
    data = copernicus(nx=72).assign_coords(longitude=np.arange(72) * 5.0)
    source = source_of(tmp_path, [data], box={"west": -11, "east": 6, "south": 0, "north": 80})
    assert source.grid.lon[0].tolist() == [-10, -5, 0, 5]
    np.testing.assert_array_equal(
        source.read(0, Window(slice(0, 1), slice(0, 4))).temperature[0, 0], data.thetao[0, 0, 0, [70, 71, 0, 1]]
    )


def test_coarsening_keeps_volume_heat_and_flux(tmp_path, monkeypatch):
    monkeypatch.setattr(Sea, "wet", np.ones((NY, NX), bool))
    monkeypatch.setattr(Sea, "depth", np.full((NY, NX), 50.0))
    truth = written("roms 1")
    source = source_of(tmp_path, truth.files, coarsen=3)
    assert source.grid.shape == (2, 3)
    assert (source.grid.area * source.grid.depth.ravel()).sum() == pytest.approx(6 * 9 * CELL**2 * 50)
    record = source.read(0, Window(slice(0, 2), slice(0, 3)))
    np.testing.assert_allclose(record.temperature, truth.sea.temperature(truth.centres)[0, :, 1:6:3, 1::3])
    np.testing.assert_allclose(record.u[:, :, 1:-1], truth.sea.along_grid(0, 0.5)[0, :, 1:6:3, 2:6:3].real)
    np.testing.assert_allclose(record.v[:, 1], truth.sea.along_grid(0.5, 0)[0, :, 2, 1::3].imag)


def without_direction():
    data, static = z_level(Sea(turn=30), ("u", "v", "temp")).files
    data.u.attrs, data.v.attrs = {}, {}
    return [data, static]


def around_the_pole():
    data = z_level(Sea(turn=30)).files[0]
    y, x = np.indices((NY, NX)) - 3.5
    places = {"longitude": np.degrees(np.arctan2(x, -y)), "latitude": 90 - np.hypot(x, y) / 4}
    return data.assign_coords({name: data[name].copy(data=values) for name, values in places.items()})


def changed(name, change, file=0):
    files = written(name).files
    return [change(one) if number == file else one for number, one in enumerate(files)]


MISTAKES = {
    "no northward or y current.*no temperature": lambda: [copernicus()[["uo"]]],
    "no temperature for 2020-06-03": lambda: [copernicus()[["uo", "vo"]], copernicus()[["thetao"]].isel(time=[0, 1])],
    "differ in longitude": lambda: [copernicus(), copernicus(days=[3], nx=7)],
    "differ in latitude": lambda: [
        copernicus()[["uo", "vo"]],
        copernicus()[["thetao"]].pipe(lambda d: d.assign_coords(latitude=d.latitude + 5)),
    ],
    "differ in depth": lambda: [
        copernicus()[["uo", "vo"]],
        copernicus()[["thetao"]].assign_coords(depth=[1, 2, 3, 4.5]),
    ],
    "units 'furlongs of porridge'": lambda: [
        copernicus().pipe(lambda d: d.assign(uo=d.uo.assign_attrs(units="furlongs of porridge")))
    ],
    "no depth axis": lambda: [copernicus().isel(depth=0)],
    "no depths or sigma values along `level`": lambda: [
        copernicus().rename(depth="level").assign_coords(level=[1, 2, 3, 4])
    ],
    "extra dimension member": lambda: [copernicus().expand_dims(member=2)],
    "`vo` is missing at sea on 2020-06-01": lambda: [copernicus(nx=9).pipe(lambda d: d.assign(vo=d.vo * np.nan))],
    "`uo` is missing at sea": lambda: [copernicus(nx=9, ny=9).pipe(lambda d: d.assign(uo=d.uo.where(d.depth < 2)))],
    "is 0 at every depth on 2020-06-02": lambda: [
        copernicus().pipe(lambda d: d.assign(thetao=d.thetao * (d.time != 36)))
    ],
    "other files have 'standard'": lambda: [
        copernicus(),
        *calendar("noleap")(replace(written("nemo"), files=[copernicus(days=[3])])),
    ],
    "only 2 of the model's 5 levels": lambda: changed("roms 2", lambda file: file.isel(s_rho=[3, 4])),
    "only 3 of the model's 5 levels": lambda: changed("croco", lambda file: file.isel(s_rho=[0, 1, 2])),
    "no longitudes and latitudes": lambda: written("croco").files[:1],
    "Cut both files alike": lambda: changed("croco", lambda file: file.isel(xi_rho=slice(5)), 1),
    "which are not the 9 x 7": lambda: [
        *written("nemo").files[:1],
        *written("nemo").files[1:3],
        written("roms 2", lat=10).files[0][["h", "mask_rho"]],
    ],
    "no bathymetry": lambda: changed("pom", lambda file: file.drop_vars("h")),
    "layers overlap": lambda: changed("roms 1", lambda file: file.assign(hc=500.0)),
    "rows or columns have been reversed": lambda: reversed_along("eta_rho", "eta_u", "eta_v")(written("roms 2")),
    "do not say which way they point": without_direction,
    r"`e3t_1d` is for 5 levels at 4, 14.*`toce` has 5 at 2, 7": lambda: changed(
        "nemo", lambda mesh: mesh.assign(e3t_1d=2 * mesh.e3t_1d), 3
    ),
    r"`mask` is for 3 levels at 2, 15, 48": lambda: changed("copernicus", lambda one: one.isel(depth=[0, 2, 4]), 1),
    "layers of density": lambda: changed(
        "mom6", lambda file: file.assign_coords(zl=file.zl.assign_attrs(units="kg m-3"))
    ),
    "unstructured model": lambda: [copernicus().isel(latitude=0, drop=True).rename(longitude="nod2")],
    "so near a pole": lambda: [around_the_pole()],
    "units 'degF'": lambda: [copernicus().pipe(lambda d: d.assign(thetao=d.thetao.assign_attrs(units="degF")))],
    "missing or repeated in places": lambda: changed(
        "nemo", lambda t: t.assign_coords(nav_lon=t.nav_lon.where(t.x > 1, -1), nav_lat=t.nav_lat.where(t.x > 1, -1))
    )[:3],
    "no water anywhere": lambda: changed("roms 2", lambda file: file.assign(mask_rho=1 - file.mask_rho)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_files_that_cannot_be_used_are_refused_with_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        source = source_of(tmp_path, MISTAKES[message]())
        for record in range(len(source.times)):
            source.read(record, Window(*(slice(0, size) for size in source.grid.shape)))


def test_a_file_that_is_not_netcdf_is_named_and_a_vast_one_is_not_read(tmp_path):
    (tmp_path / "page.nc").write_text("<html>Please log in</html>")
    with pytest.raises(InputError, match=r"page\.nc cannot be read as NetCDF"):
        source_of(tmp_path, [])
    with netCDF4.Dataset(tmp_path / "page.nc", "w") as file:
        for name, size in (("depth", 50), ("lat", 200_000), ("lon", 200_000)):
            file.createDimension(name, size)
        file.createVariable("thetao", "f4", ("depth", "lat", "lon"), chunksizes=(1, 100, 100))
    with pytest.raises(InputError, match="The limits are 60,000,000 points"):
        source_of(tmp_path, [])
