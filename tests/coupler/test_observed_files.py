"""Observations as archives write them: each is read as what it is, or refused by its cause."""

import cftime
import numpy as np
import pytest
import xarray as xr

import coupler
from coupler.app.observations.periods import Span
from coupler.app.observations.reading import read_observations
from coupler.app.reports.skill import score
from coupler.app.reports.subject import Subject
from coupler.app.studies.impact import Outcome
from tests.support import copernicus

YEAR = Span(cftime.datetime(2020, 1, 1, calendar="standard"), 366)
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
# Two casts, each at noon, in which nitrate is in mmol m-3.
LON, LAT, DAY = np.array([18.05, 18.2]), np.array([40.05, 40.15]), np.array([2, 3])
DEPTH, NITRATE = np.array([1.0, 15.0, 35.0]), np.array([[0.5, 1.0, 2.5], [0.7, 1.6, 4.0]])
SPOILT = 77.0
UNITS = {"mmol m-3": 1, "umol/L": 1, "mol m-3": 1e-3, "nmol/cm^3": 1, "umol/kg": 1 / 1.025, "mg N/L": 0.014007}
WRONG_UNITS = ("mmol C m-3", "m s-1")
STANDARD = "mole_concentration_of_nitrate_in_sea_water"


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scored")
    copernicus(folder / "sea.nc", days=range(5))
    settings = {"coupling.mode": "off", "output.plankton_days": 1, "time.step_minutes": 120}
    coupler.run("regional", folder / "run", ocean=str(folder / "sea.nc"), days=3, settings=settings, quiet=True)
    return Subject(Outcome.of(folder / "run"))


def as_table(path, draw, unit, values):
    where = draw(["in the heading", "on each row"])
    vertical, per_metre = draw([("depth", 1), ("pressure", 1 / 0.993), ("depth (cm)", 100)])
    when, stamp = draw([("date", "2020-06-0{}"), ("datetime", "2020-06-0{}T23:10:00"), ("year,month,day", "2020,6,{}")])
    value, after = (f"value ({unit})", "") if where == "in the heading" else ("value,unit", f",{unit}")
    rows = [
        f"{LON[cast]},{LAT[cast]},{DEPTH[level] * per_metre},{stamp.format(DAY[cast])},{one}{after},{flag}"
        for (cast, level), right in np.ndenumerate(values)
        for one, flag in ((right, 1), (SPOILT, 4), ("NA", 1))
    ]
    name, place = draw(["nitrate", "NO3"]), draw(["lon,lat", "Longitude,Latitude"])
    text = "\n".join([f"quantity,{place},{vertical},{when},{value},flag", *(f"{name},{row}" for row in rows)])
    path.write_text(text.replace(",", draw([",", ";", "\t"])))


def as_netcdf(path, draw, unit, values):
    name, facts = draw([("nitrate", {}), ("NO3", {}), ("NTRA", {}), ("v17", {"standard_name": STANDARD})])
    vertical, per_metre, about = draw([("depth", 1, {"units": "m"}), ("PRES", 1 / 0.993, {"units": "decibar"})])
    since, time = draw([("days since 2020-05-31", DAY + 0.5), ("hours since 2020-06-01 18:00", DAY * 24.0 - 25)])
    # Each cast ends in a flagged value, and in one with no depth.
    values = np.column_stack([values, np.full((2, 2), SPOILT * values[0, 0] / NITRATE[0, 0])])
    data = xr.Dataset(
        {
            name: (("cast", "level"), values, facts | {"units": unit}),
            f"{name}_QC": (("cast", "level"), np.tile([1, 1, 2, 4, 1], (2, 1)).astype(draw(["i1", "S1"]))),
        },
        {
            "lon": ("cast", LON, EAST),
            "lat": ("cast", LAT, NORTH),
            "time": ("cast", time, {"units": since}),
            vertical: (("cast", "level"), np.tile([*DEPTH, 5, np.nan], (2, 1)) * per_metre, about),
        },
    )
    layout = draw(["profiles", "turned", "points", "contiguous", "indexed"])
    if layout == "turned":
        data = data.transpose()
    elif layout != "profiles":
        flat = {one: data[one].broadcast_like(data[name]).transpose("cast", "level") for one in data.variables}
        kept = {one: data[one].variable for one in ("lon", "lat", "time") if layout != "points"}
        data = xr.Dataset({one: ("obs", its.values.ravel(), its.attrs) for one, its in flat.items()} | kept)
        if layout == "contiguous":
            data["row_size"] = "cast", [5, 5], {"sample_dimension": "obs"}
        elif layout == "indexed":
            data["which"] = "obs", np.repeat([0, 1], 5), {"instance_dimension": "cast"}
    data.to_netcdf(path)


@pytest.fixture(scope="module")
def plain_score(subject, tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "seen.csv"
    rows = [f"nitrate,{LON[a]},{LAT[a]},{DEPTH[b]},2020-06-0{DAY[a]},{one}" for (a, b), one in np.ndenumerate(NITRATE)]
    path.write_text("\n".join(["quantity,lon,lat,depth,date,value", *rows]))
    (found,) = score(subject, [path], True).at_points
    assert (found.skill.pairs, found.skill.observed_mean) == (6, pytest.approx(NITRATE.mean()))
    return found.skill


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_gives_the_same_score_or_names_the_cause(tmp_path, subject, plain_score, seed):
    random = np.random.default_rng(seed)

    def draw(choices):
        return choices[random.integers(len(choices))]

    unit, path = draw([*UNITS, *WRONG_UNITS]), tmp_path / "seen"
    (as_netcdf if seed % 2 else as_table)(path, draw, unit, NITRATE * UNITS.get(unit, 1))
    if unit in WRONG_UNITS:
        with pytest.raises(coupler.InputError, match=unit):
            score(subject, [path], True)
        return
    scores = score(subject, [path], True)
    assert scores.at_points[0].skill[:-1] == pytest.approx(plain_score[:-1], rel=1e-6)
    said = " ".join(scores.notes)
    assert all(words in said for words in ("flagged as bad", "2020-06-02", "35 m"))


def a_map(name="chlor_a", unit="mg m-3", value=0.3, time=None, **attributes):
    data = xr.Dataset(
        {name: (("lat", "lon"), np.full((2, 2), value), {"units": unit})},
        {"lat": ("lat", LAT, NORTH), "lon": ("lon", LON, EAST)},
        attributes,
    )
    if time is not None:
        data = data.expand_dims(time=time)
        data.time.attrs["units"] = "days since 2020-01-01"
    return data


def read(folder, data, notes=None):
    path = folder / "seen"
    path.write_text(data) if isinstance(data, str) else data.to_netcdf(path)
    return read_observations(path, YEAR, notes)


FEBRUARY = {"time_coverage_start": "2020-02-01T00:40:00Z", "time_coverage_end": "2020-03-01T02:10:00Z"}


def with_bounds(data, *bounds):
    data.time.attrs["bounds"] = "bounds"
    return data.assign(bounds=(("time", "ends"), [bounds]))


@pytest.mark.parametrize(
    ("data", "periods"),
    [
        (with_bounds(a_map(time=[31.0], **FEBRUARY), 31.0, 39.0), [(31, 39)]),
        (a_map(time=[31.0], **FEBRUARY), [(31, 60)]),
        (a_map(**FEBRUARY), [(31, 60)]),
        (a_map(product_name="S20200322020060.L3m_MO_CHL_chlor_a_9km.nc"), [(31, 60)]),
        (a_map(time=[0.0, 31, 60]), [(0, 31), (31, 60), (60, 91)]),
        (a_map(start_date="2020-02-01", stop_date="2020-02-29"), [(31, 60)]),
        (a_map(time=[45.0], time_coverage_duration="P1M"), [(31, 60)]),
        (a_map(**FEBRUARY | {"time_coverage_end": "2024-02-29T23:59:59Z"}, temporal_range="month"), [(31, 60)]),
        (a_map(time=[31.9]), [(31, 32)]),
    ],
)
def test_a_period_is_by_bounds_then_attributes_then_stamp(tmp_path, data, periods):
    notes = []
    assert [one.measure.when.period for one in read(tmp_path, data, notes)] == periods
    assert any("periods of seen are taken from" in note for note in notes)


def test_a_map_with_no_date_is_said_to_have_none(tmp_path, subject):
    a_map().to_netcdf(tmp_path / "map.nc")
    assert "no date" in " ".join(score(subject, [tmp_path / "map.nc"], True).notes)


@pytest.mark.parametrize(("unit", "tonnes"), [("t/nm2", 10 / 1.852**2), ("mt/km2", 10), ("g m-2", 10)])
def test_a_survey_s_units_are_the_survey_s(tmp_path, unit, tonnes):
    assert read(tmp_path, a_map("biomass", unit, 10.0))[0].low == pytest.approx(tonnes)


def test_what_is_not_scored_is_named_and_can_be_asked_for(tmp_path):
    notes, data = [], a_map("CHL").assign(a_map("greenness", value=2.0))
    assert [one.low[0] for one in read(tmp_path, data, notes)] == [0.3]
    assert any("greenness is not scored" in note for note in notes)
    data.to_netcdf(tmp_path / "map.nc")
    assert read(tmp_path, "quantity,file,variable\nchlorophyll,map.nc,greenness")[0].low[0] == 2


def test_argo_s_adjusted_values_come_first(tmp_path):
    data = a_map("CHLA", value=0.6).assign(a_map("CHLA_ADJUSTED", value=0.3))
    assert [one.low[0] for one in read(tmp_path, data)] == [0.3]


def test_a_value_below_a_limit_is_a_range(tmp_path):
    (seen,) = read(tmp_path, "quantity,lon,lat,value\nnitrate,18,40,<0.02")
    assert (seen.low[0], seen.high[0]) == (-np.inf, 0.02)


def test_a_file_s_one_flag_is_for_all_its_fields(tmp_path):
    data = a_map("sst", "degC", [[15.0, 15], [5, 15]])
    data["quality_level"] = data.sst.dims, [[5, 5], [1, 5]], {"flag_values": [1, 5], "flag_meanings": "bad_data best"}
    assert read(tmp_path, data)[0].low.tolist() == [15, 15, 15]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("NA,NA,5,2020-06-01,1,", "no place"),
        ("18,40,NA,2020-06-01,1,", "no depth"),
        ("18,40,5,NA,1,", "no date"),
        ("18,40,5,2020-06-01,1,4.0", "flagged as bad"),
        ("18,40,5,2020-06-01,4000,", "far more than a sea holds"),
    ],
)
def test_a_doubtful_station_is_told_of(tmp_path, row, words):
    notes = []
    read(tmp_path, f"quantity,lon,lat,depth,date,value,flag\nnitrate,18,40,5,2020-06-01,1,\nnitrate,{row}", notes)
    assert [words in note for note in notes] == [True]


def test_a_month_as_a_date_is_the_whole_month(tmp_path):
    found = read(tmp_path, "quantity,start,end,value\nbiomass,2020-02,,1\nbiomass,2020-02,2020-03,1")
    assert [seen.measure.when.period for seen in found] == [(31, 60), (31, 91)]


def test_a_row_with_no_value_never_just_vanishes(tmp_path):
    notes = []
    read(tmp_path, "quantity,lon,lat,value\nnitrate,18,40,1\nbiomass,,,NA", notes)
    assert any("1 row(s) have no value" in note for note in notes)
    with pytest.raises(coupler.InputError, match="`value`"):
        read(tmp_path, "quantity,value\nbiomass,NA\ncatch,3")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (a_map("nitrate", "mol m-3", 4.0), "units"),
        (a_map("temperature", "degC", 290.0), "units"),
        ("//<Version>ODV Spreadsheet V4.0</Version>\nCruise\tStation\tType\tNitrate\n1\t1\tB\t2\n", "Ocean Data View"),
    ],
)
def test_refusals_name_the_cause(tmp_path, data, words):
    with pytest.raises(coupler.InputError, match=words):
        read(tmp_path, data)
