"""The baseline beside observations, and `gavros export`."""

import csv
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import gavros
from coupler.app.commands.starter import write_starter
from coupler.app.paper.citations import bibliography
from coupler.app.paper.figure_data import data_of
from coupler.app.paper.methods import methods
from coupler.app.paper.parameters import parameters_of
from coupler.app.reports.baseline import Baseline
from coupler.app.reports.beside import PAIR, AtTheSurface
from coupler.app.reports.contents import Contents
from coupler.config.keys import flattened
from tests.support import ANCHOVY, Page, copernicus

SEA = """
extends = ["regional", "fit.toml"]
ocean.files = ["sea.nc"]
time.step_minutes = 120
output.plankton_days = 31
plankton.light.silt = 250  # from a survey
"""
FIT = """
[plankton]
light.turbidity = 6.5  # fitted to map.nc, within 1 to 12
ersem.dissolution = 0.07  # fitted to map.nc, within 0.01 to 0.3
"""
PLUME = 9.0


def rows_of(path, **wanted):
    with path.open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A small sea, and a satellite's map of it with a plume along the western edge."""
    folder = tmp_path_factory.mktemp("export")
    sea = copernicus(folder / "sea.nc")
    seen = (0 * sea.thetao[1, 0] + xr.where(sea.longitude == 18, PLUME, 0.3)).drop_vars("depth")
    seen.attrs = {"units": "mg m-3"}
    seen.rename("chlor_a").expand_dims("time").to_netcdf(folder / "map.nc")
    for name, text in (("sea.toml", SEA), ("fit.toml", FIT)):
        (folder / name).write_text(text)
    changes = {"plankton.ersem.dissolution": 0.09}
    options = {"config": folder / "sea.toml", "settings": changes, "observations": folder / "map.nc"}
    gavros.study("impact", folder / "study", workers=1, quiet=True, **options)
    return gavros.export(folder / "study", folder / "paper")


def test_the_baseline_comes_first_and_shows_a_plume_that_the_model_lacks(exported):
    study = exported.parent / "study"
    text = Page(study / "report.html").text
    assert re.search(r"where most chlorophyll was observed, “two-way” has 0\.\d+ mg m⁻³ against 9\.0\.", text)
    assert "observations that were in that fit are no test" in text
    assert text.index("baseline-maps") < text.index("baseline-cycles") < text.index("plankton-maps")
    observed, modelled, difference = (
        {
            (row["x"], row["y"]): float(row["value"])
            for row in rows_of(exported / "figures/baseline-maps.csv", title=title)
        }
        for title in ("Observed", "Modelled", "Modelled less observed")
    )
    surface = gavros.open_results(study / "two-way").plankton.chlorophyll[0, 0]
    assert len(observed) == int(surface.count())
    for (x, y), value in modelled.items():
        assert value == pytest.approx(surface.sel(lon=float(x), lat=float(y), method="nearest").item())
        assert observed[x, y] == pytest.approx(PLUME if float(x) < 18.02 else 0.3)
        assert difference[x, y] == pytest.approx(value - observed[x, y])
    cycle = rows_of(exported / "figures/baseline-cycles.csv", title="Richest tenth of the cells", series="Observed")
    assert [(float(row["x"]), float(row["y"])) for row in cycle] == [(6, PLUME)]


def test_each_figure_fits_a_journals_page_and_has_its_data(exported):
    figures, captions = sorted((exported / "figures").glob("*.png")), (exported / "figures.md").read_text("utf-8")
    assert {path.stem for path in figures} == {path.stem for path in exported.parent.glob("study/figures/*.png")}
    for path in figures:
        width, height = np.array(Image.open(path).size) / 300 * 25.4
        assert width <= 183 and height <= 230, path.name
        assert path.with_suffix(".pdf").is_file() and path.name in captions
        assert rows_of(path.with_suffix(".csv")), path.name
    impact = gavros.compare(exported.parent / "study").sel(member="two-way", quantity="mesozooplankton")
    for series, name in (("Net change", "change"), ("Grazing", "grazing_effect")):
        row = rows_of(exported / "figures/answer.csv", series=series, y_text="Mesozooplankton")[0]
        assert float(row["x"]) == pytest.approx(100 * impact[f"overall_{name}"].item())
    assert (exported / "tables/impact.csv").read_bytes() == (exported.parent / "study/impact.csv").read_bytes()


def test_the_parameters_are_the_runs_own_with_their_sources(exported):
    rows = {row["key"]: row for row in rows_of(exported / "parameters.csv")}
    values = flattened(gavros.open_results(exported.parent / "study/two-way").config.model_dump())
    numbers = [key for key in rows if type(values[key]) in (int, float)]
    assert len(numbers) > 300 and all(float(rows[key]["value"]) == values[key] for key in numbers)
    expected = {
        "plankton.light.turbidity": ("1", "fit.toml", "yes"),
        "plankton.light.silt": ("mg m-3", "sea.toml", "no"),
        "plankton.ersem.dissolution": ("d-1", "set for this study", "no"),  # which replaced the fitted value
        "plankton.ersem.nitrification": ("d-1", "general-plankton.toml, which ships with gavros", "yes"),
        f"{ANCHOVY}.mortality.juvenile": ("d-1", "anchovy.toml, which ships with gavros", "yes"),
        f"{ANCHOVY}.embryo.mortality": ("d-1", "Politikos 2015, Table A.2", "no"),
    }
    assert {key: (rows[key]["unit"], rows[key]["source"], rows[key]["fitted"]) for key in expected} == expected
    assert (rows["plankton.light.silt"]["note"], rows["coupling.mode"]["varies_with"]) == ("from a survey", "members")
    assert not [key for key in rows if key.startswith(("plankton.npzd", "ocean.column", "output"))]
    for name in ("parameters.csv", "methods.md"):
        assert str(exported.parent) not in (exported / name).read_text(encoding="utf-8")


def test_the_references_are_only_those_that_were_used(exported):
    text = (exported / "references.bib").read_text(encoding="utf-8")
    keys = set(re.findall(r"^@\w+\{(\w+),", text, re.MULTILINE))
    assert {"politikos2015", "blackford2004", "smagorinsky1963", "ioc2010", "saba2012"} <= keys
    assert not keys & {"osborn1980", "morris1991", "amante2009", "martins2002"}
    assert re.search(r"^%.*no checked entry: .*Regner 1996", text, re.MULTILINE)
    assert re.findall(r"@\w+\{(\w+)", bibliography("`Morris 1991.nc` (Osborn 1980)", ["de Boyer Montegut 2004"])) == [
        "deboyer2004",
        "osborn1980",
    ]


def test_an_export_loses_no_edit_and_no_other_file(exported, tmp_path):
    study, folder = exported.parent / "study", shutil.copytree(exported, tmp_path / "paper")
    (folder / "methods.md").write_text("mine")
    with pytest.raises(gavros.InputError, match=r"already holds methods\.md.*--overwrite"):
        gavros.export(study, folder)
    (folder / "export.json").unlink()
    with pytest.raises(gavros.InputError, match="move that file"):
        gavros.export(study, folder, overwrite=True)
    assert (folder / "methods.md").read_text() == "mine"
    for source, out, message in ((study, study, "own folder"), ("impact", tmp_path / "new", "Give the folder")):
        with pytest.raises(gavros.InputError, match=message):
            gavros.export(source, out)


def methods_of(folder):
    contents = Contents(folder)
    return methods(contents, parameters_of(contents.subject))


# A change to the study, what the methods said before it, and what they say after.
CHANGES = [
    ("settings.time.step_minutes = 60", "step was 20 minutes", "step was 60 minutes"),
    ("", "Euler's method", "Heun's method"),
    ('settings.plankton.model = "npzd"', "ERSEM (Baretta", "one phytoplankton"),
    ("settings.time.start = 2005-06-01", "from 2003-01-01 to 2003-01-03", "from 2005-06-01 to 2005-06-03"),
    ("settings.ocean.column = { depth = 60, layers = 8 }", "100 m deep in 20 layers", "60 m deep in 8 layers"),
    ("settings.plankton.seabed.buried_share = 0.25", "; 0 % of that was buried", "; 25 % of that was buried"),
    ("settings.plankton.initial.nitrate = 1.5", "4 mmol m⁻³ of nitrate", "1.5 mmol m⁻³ of nitrate"),
    ("settings.plankton.atmosphere.nitrate = 30", "", "The air deposited, in mmol m⁻² yr⁻¹, 30 of nitrate"),
    ('settings.fish.carcasses = "leave"', "predators' waste", "left the sea, with their nutrients"),
    (f"settings.{ANCHOVY}.life.asymptotic_length = 0", "limited to 152 mm", ""),
    (f'settings.{ANCHOVY}.mortality.by = "stage"', "a function of length", "Each stage had its own"),
    (f"settings.{ANCHOVY}.reproduction.shortest_day = 0", "days lasted at least 11.5 h", ""),
    (f"settings.{ANCHOVY}.stages.juvenile.faeces_sinking = 0", "of juveniles and adults sank", "of adults sank"),
    (f"settings.{ANCHOVY}.life.natural_mortality = [1.5, 1, 0.7]", "", "a natural mortality of 1 and 0.7 yr⁻¹"),
    (f'settings.{ANCHOVY}.assessment.file = "aegean-anchovy"', "recruited freely", "Each year class was held"),
    ("", "Fishing mortality was 0.4958 yr⁻¹", "Fishing mortality was the assessment's"),
    ("", "7000, 1000 and 400 million fish", "worked out from the assessment"),
    (
        "members.warm.ocean.warming = { degrees = 2, stratifies = true }",
        "had 3 members",
        "\n- In `warm`: The temperature was changed by 2 °C at all depths. The vertical diffusivity was scaled",
    ),
    ("", "", "The other members with fish repeated them"),
    ("spin_up.days = 3", "had no spin-up", "a spin-up from 2005-05-29 to 2005-06-01, without fish"),
    ("spin_up.settings.plankton.light.silt = 7", "", "differed from the baseline in `plankton.light.silt` = `7.0`."),
    ("", "", "so their changes began abruptly"),
    (f"settings.{ANCHOVY}.fishing.selectivity = [0, 0.2, 1]", "It applied from age 1", "multiplied by 0, 0.2 and 1"),
    ("seeds = [1, 2]", "with one seed", "with 2 seeds"),
    ('sets.file = "sets.csv"', "one set of parameters", "under 2 sets of parameters from `sets.csv`. They set 1 key"),
    ("", "", "is under set `"),
    ("export_depth = 30", "sank through 100 m", "sank through 30 m"),
    ("depths = [[5, 25]]", "over 0 to 100 m", "over 5 to 25 m"),
]


@pytest.mark.usefixtures("no_report")
def test_the_methods_change_when_the_study_does(tmp_path):
    (tmp_path / "sets.csv").write_text("plankton.seabed.remineralisation\n0.02\n0.04\n")
    texts = []
    for name, lines in (("usual", []), ("changed", [line for line, _, _ in CHANGES])):
        (tmp_path / f"{name}.toml").write_text("\n".join(['extends = "impact"\nconfig = "column"', *lines]))
        texts.append(
            methods_of(gavros.study(tmp_path / f"{name}.toml", tmp_path / name, days=2, workers=1, quiet=True))
        )
    for _, *phrases in CHANGES:
        for phrase, (own, other) in zip(phrases, (texts, texts[::-1]), strict=True):
            assert not phrase or (phrase in own and phrase not in other), phrase


@pytest.mark.usefixtures("no_report")
def test_the_methods_say_how_the_shipped_sets_were_carried_to_another_sea(tmp_path):
    (tmp_path / "study.toml").write_text('extends = "impact"\nconfig = "column"\nspin_up.days = 0')
    said = methods_of(gavros.study(tmp_path / "study.toml", tmp_path / "out", days=1, sets=2, workers=1, quiet=True))
    assert "mesozooplankton parameters by the same factors" in said


@pytest.mark.usefixtures("no_report")
def test_a_starter_keeps_what_was_fitted_and_a_deep_station_is_not_said_to_be_fished(tmp_path):
    station = gavros.load_config("station-adriatic", {"ocean.station.depth": 210, "time.step_minutes": 180})
    (tmp_path / "study.toml").write_text(
        'extends = "impact"\n[settings]\nplankton.light.silt = 7  # fitted to Secchi depths\n'
        '"plankton.ersem.dissolution" = 0.07  # a guess\n'
    )
    found = {}
    for name in ("usual", "all"):
        write_starter(station, "station-adriatic", tmp_path / f"{name}.toml", everything=name == "all")
        options = {"config": tmp_path / f"{name}.toml", "days": 2, "workers": 1, "quiet": True}
        contents = Contents(gavros.study(tmp_path / "study.toml", tmp_path / name, **options))
        listed = parameters_of(contents.subject)
        found[name] = {one.key.rpartition("plankton.")[2]: one for one in listed}, methods(contents, listed)
    (usual, text), (copied, text_of_copy) = found.values()
    keys = "light.turbidity", "ersem.nitrification", "light.silt", "ersem.dissolution"
    assert [usual[key].is_fitted for key in keys] == [True, True, True, False]
    assert [copied[key].is_fitted for key in keys] == [None, None, True, False]
    assert (usual["ersem.dissolution"].source, usual["ersem.dissolution"].origin.comment) == ("study.toml", "a guess")
    assert "in `all.toml` have no source" in text_of_copy and "have no source" not in text
    for phrase in ("not fished, since all the sea was deeper", "the mean year of the profiles", "a constant salinity"):
        assert phrase in text
    assert "was not compared with observations" in text and "chlorophyll in adriatic.csv is not scored" in text


def test_a_figures_data_can_be_read_whatever_form_its_colours_have():
    figure = Figure()
    axes = figure.subplots()
    for number, colour in enumerate(("red", (0, 1, 0), np.array([0, 0, 1, 1.0]))):
        axes.plot([0], [number], color=colour, label=f"line {number}")
        axes.vlines([1], number, 5, color=colour)
    ranges = [(row[2], row[5]) for row in data_of(figure)[1] if row[3] == "range from"]
    assert ranges == [(f"line {number}", number) for number in range(3)]


def test_the_richest_tenth_is_a_tenth_even_if_most_cells_are_empty():
    pairs = np.zeros(100, PAIR)
    pairs["column"], pairs["observed"][50:58] = np.arange(100), 1.0
    richest = AtTheSurface(None, pairs, SimpleNamespace(lon=np.zeros(120))).richest
    assert len(richest) == 10 and set(range(50, 58)) < set(richest) < set(range(100))


def test_each_seasonal_cycle_has_its_own_units_and_depths(tmp_path):
    kinds = "nitrate,0,10", "nitrate,80,100", "net_primary_production_per_area,,", "chlorophyll_maximum_depth,,"
    rows = [f"{kind},1,{month}" for kind in kinds for month in (1, 2, 3)]
    (tmp_path / "seen.csv").write_text("\n".join(["quantity,top,bottom,value,months", *rows]))
    settings = {"coupling.mode": "off", "time.step_minutes": 180}
    gavros.run("column", tmp_path / "run", days=90, settings=settings, quiet=True)
    contents = Contents(tmp_path / "run", tmp_path / "seen.csv")
    panels = Baseline(contents.subject, contents.scores).pictures()[0].figure.axes
    assert [(axes.get_title("left") or axes.get_title(), " ".join(axes.get_ylabel().split())) for axes in panels] == [
        ("Whole sea\nat 0 to 10 m", "Nitrate, mmol m⁻³"),
        ("Whole sea\nat 80 to 100 m", "Nitrate, mmol m⁻³"),
        ("Whole sea", "Net primary production per area, mg m⁻² d⁻¹"),
        ("Whole sea", "Chlorophyll maximum depth, m"),
    ]


def test_the_methods_tell_of_a_failed_baseline_and_keep_a_name_as_text(tmp_path):
    name = "<b>`x`*"
    settings = {
        f'fish.species."{name}"': {
            "extends": "anchovy",
            "fishing": {"mortality": 100.0},
            "initial": {"density": [0, 9, 9]},
        }
    }
    gavros.run(
        "column",
        tmp_path,
        days=30,
        settings=settings | {"time.start": "2003-07-01", "time.step_minutes": 180},
        quiet=True,
    )
    text = methods_of(tmp_path)
    assert "the verdict **failed**" in text and "No figure from it describes a real sea" in text
    assert "<b>" not in re.sub(r"`` .*? ``|\\<", "", text).lower()
