import numpy as np
import pytest

from grids.core.errors import InputError
from grids.ocean.source import Window
from grids.sources.zlevel import ZLevelFiles
from tests.support import copernicus

WHOLE = Window(slice(0, 5), slice(0, 6))


def source_of(folder, *datasets):
    folder.mkdir(exist_ok=True)
    for number, dataset in enumerate(datasets):
        dataset.to_netcdf(folder / f"{number}.nc")
    return ZLevelFiles([f"{folder}/*.nc"])


def test_the_grid_and_the_fields_are_those_that_were_written(tmp_path):
    source = source_of(tmp_path, copernicus())
    assert source.grid.layers.interfaces.tolist() == [0, 3, 10, 25, 45]
    assert source.grid.depth[[2, 0, 1], [2, 0, 1]].tolist() == [0, 10, 45]
    assert [str(time) for time in source.times] == [f"2020-06-0{day} 12:00:00" for day in (1, 2, 3)]
    record = source.read(1, WHOLE)
    assert record.temperature[2, 4, 3] == pytest.approx(20 - 1.5 + 0.15 + 0.4 + 1)
    np.testing.assert_allclose(record.u[0, 4], 0.1 + 0.2 * 0.2 + 0.01)
    np.testing.assert_allclose(record.v[0, :, 4], 0.05 - 0.1 * 0.2)


def test_a_window_gets_the_same_bits_as_the_whole(tmp_path):
    source = source_of(tmp_path, copernicus())
    whole, part = source.read(0, WHOLE), source.read(0, Window(slice(1, 4), slice(3, 6)))
    np.testing.assert_array_equal(part.u, whole.u[:, 1:4, 3:7])
    np.testing.assert_array_equal(part.v, whole.v[:, 1:5, 3:6])


def in_other_units(data):
    kelvin, centimetres = ((data.thetao + 273.15).assign_attrs(units="K"), (data.uo * 100).assign_attrs(units="cm/s"))
    return [data.assign(thetao=kelvin, uo=centimetres)]


def packed(data):
    data.thetao.encoding = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 20, "_FillValue": -32767}
    return [data]


VARIANTS = {
    "split and shuffled": lambda data: [
        data[["thetao"]],
        data[["uo", "vo"]].isel(time=[2, 1]),
        data[["uo", "vo"]].isel(time=[0, 1]),
    ],
    "scalar time": lambda data: [data.isel(time=n) for n in range(3)],
    "north to south, bottom up": lambda data: [data.isel(latitude=slice(None, None, -1), depth=slice(None, None, -1))],
    "other order": lambda data: [data.transpose("longitude", "time", "latitude", "depth")],
    "short names": lambda data: [data.rename(latitude="lat", longitude="lon")],
    "undeclared fill": lambda data: [data.fillna(1e20)],
    "wrong valid range": lambda data: [data.assign(thetao=data.thetao.assign_attrs(valid_max=1.0))],
    "other units": in_other_units,
    "packed": packed,
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_other_spellings_give_the_same_ocean(tmp_path, variant):
    clean, other = (
        source_of(tmp_path / "a", copernicus()),
        source_of(tmp_path / "b", *VARIANTS[variant](copernicus())),
    )
    assert other.times == clean.times
    np.testing.assert_array_equal(other.grid.depth, clean.grid.depth)
    for name in ("u", "v", "temperature"):
        np.testing.assert_allclose(getattr(other.read(2, WHOLE), name), getattr(clean.read(2, WHOLE), name), atol=1e-9)


MISTAKES = {
    "no northward current.*no temperature": lambda data: [data[["uo"]]],
    "no temperature for 2020-06-03": lambda data: [data[["uo", "vo"]], data[["thetao"]].isel(time=[0, 1])],
    "differ in longitude": lambda data: [data, copernicus(days=[3], nx=7)],
    "differ in latitude": lambda data: [data, data.assign_coords(latitude=data.latitude + 5)],
    "units 'knots'": lambda data: [data.assign(uo=data.uo.assign_attrs(units="knots"))],
    "no 1-D depth axis": lambda data: [data.isel(depth=0)],
    "times in `time` cannot be read": lambda data: [data.assign_coords(time=data.time.assign_attrs(units="hours"))],
    "extra dimension member": lambda data: [data.expand_dims(member=2)],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_files_that_cannot_be_used_are_refused_with_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        source_of(tmp_path, *MISTAKES[message](copernicus()))


def test_a_record_without_currents_is_not_taken_for_a_still_sea(tmp_path):
    data = copernicus()
    data.vo[1] = np.nan
    with pytest.raises(InputError, match="`vo` is missing at sea on 2020-06-02"):
        source_of(tmp_path, data).read(1, WHOLE)


def test_a_file_that_is_not_netcdf_is_named(tmp_path):
    (tmp_path / "page.nc").write_text("<html>Please log in</html>")
    with pytest.raises(InputError, match=r"page\.nc cannot be read as NetCDF"):
        ZLevelFiles([f"{tmp_path}/*.nc"])
