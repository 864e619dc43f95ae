import math

import numpy as np
import pytest

from coupler.config.reading import load_config
from grids.core.compiled import inlined, kernel
from grids.core.elements import MG_PER_MMOL_CARBON
from grids.core.lanes import padded, spread
from grids.core.named_lanes import row_names
from grids.space.layers import ZLevels
from ltl.models.ersem import ersem
from ltl.models.ersem_settings import ErsemSettings
from ltl.models.npzd import NpzdSettings, npzd
from ltl.reaction import (
    EXTRAS,
    FIXATION,
    NET_PRIMARY_PRODUCTION,
    PREY_PRODUCTION,
    REPORTED,
    RESPIRATION,
    SINKING,
    UPTAKE,
    Cells,
    Diagnosis,
    react_cells,
    transfer,
)
from ltl.settings import PlanktonSettings
from tests.support import Basin, simulate

GENERAL = load_config("general-plankton").plankton.ersem
MODELS = {"ersem": ersem(ErsemSettings()), "general": ersem(GENERAL), "npzd": npzd(NpzdSettings())}
ERSEM = MODELS["ersem"]
NAMES = [*EXTRAS, *(one.name for one in ERSEM.diagnostics)]
WARMTH_AT_10 = 1 - 2 ** (-22 / 3)


def cells_of(tracers, temperature, light, days):
    count, rows = len(tracers), padded(len(tracers))
    columns = (
        np.pad(np.broadcast_to(float(1) * np.asarray(v), count), (0, rows - count))
        for v in (temperature, light, light, days)
    )
    arrays = np.pad(tracers, ((0, rows - count), (0, 0))), *columns, np.zeros((rows, 24))
    return Cells(*arrays, count, np.ones((3, rows)), row_names(NAMES), np.zeros(1, int), None)


def random_cells(model, seed, days, order=1, count=400):
    """Water from empty to overfed, with quotas off balance and some pools exactly zero."""
    rng = np.random.default_rng(seed)
    typical = model.tracers(PlanktonSettings().initial.at(np.zeros(1)))[0]
    scale = 10 ** rng.uniform(-4, 1.5, (count, 1)) * 10 ** rng.uniform(-0.5, 0.5, (count, model.width))
    tracers = np.maximum(typical, 0.01) * scale * (rng.random((count, model.width)) > 0.1)
    light = rng.uniform(0, 500, (3, count)) * (rng.random((3, count)) > 0.3)
    cells = cells_of(tracers, rng.uniform(-2, 38, count), light[0], days)
    return cells._replace(light_by_half=light[1:]) if order == 2 else cells


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("days", [1 / 72, 1 / 8])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", MODELS)
def test_any_water_stays_positive_and_keeps_its_elements(name, seed, days, order):
    model = MODELS[name]
    cells = random_cells(model, seed, days, order)
    for _ in range(10):
        before = cells.tracers @ model.content.T
        assert model.react(cells, model.parameters) == 0
        before[:, 0] += (cells.diagnosis[:, FIXATION] - cells.diagnosis[:, RESPIRATION]) * days / MG_PER_MMOL_CARBON
        assert cells.tracers.min() >= 0
        np.testing.assert_allclose(cells.tracers @ model.content.T, before, rtol=1e-13, atol=1e-25)


@pytest.mark.parametrize("accuracy", [1, 2])
@pytest.mark.parametrize("name", MODELS)
def test_a_cell_does_not_feel_which_cells_it_is_computed_with(name, accuracy):
    model, order = MODELS[name], np.random.default_rng(0).permutation(400)
    one = random_cells(model, 0, 1 / 8, accuracy)
    other = Cells(
        *(array[order] for array in one[:6]), *one[6:-1], one.light_by_half[:, order[: 400 * (accuracy - 1)]].copy()
    )
    for cells in (one, other):
        model.react(cells, model.parameters)
    assert one.tracers[order].tobytes() == other.tracers.tobytes()
    assert one.diagnosis[order].tobytes() == other.diagnosis.tobytes()


@inlined
def draining(state, change, here, rates):
    transfer(change, 0, 1, rates[0] * state[0] + rates[1])
    none = spread(0.0)
    return Diagnosis(none, none, none, none, (none, none, none, none), (none, none), (none, none))


@kernel
def drain(cells, rates):
    return react_cells(draining, cells, rates)


def test_a_stiff_loss_is_sub_stepped_and_a_loss_from_an_empty_pool_is_reported():
    cells = cells_of(np.eye(8)[:1], 10, 0, 1.0)
    assert drain(cells, (20.0, 0.0)) == 0
    assert 0 < cells.tracers[0, 0] < math.exp(-20)
    assert cells.tracers[0, 1] == pytest.approx(1)
    assert drain(cells, (0.0, 1.0)) == 1
    assert cells.tracers.min() >= 0


@pytest.mark.parametrize(("halves", "series"), [(0, 1 - 0.3), (2, 1 - 0.3 + 0.3**2 / 2)])
def test_a_step_has_the_exponential_series_up_to_its_order(halves, series):
    cells = cells_of(np.eye(8)[:1], 10, 0, 1.0)._replace(light_by_half=np.zeros((halves, 8)))
    drain(cells, (0.3, 0.0))
    assert cells.tracers[0, :2] == pytest.approx([series, 1 - series], rel=1e-14)


def test_at_second_order_each_half_of_a_step_has_its_own_light():
    model = npzd(NpzdSettings(saturating_light=1e9))
    water = model.row([{"nitrate": 1e9, "phosphate": 1e9, "phytoplankton": 1}.get(v.name, 0) for v in model.variables])
    cells = cells_of(water[None], 10, 0, 1e-6)._replace(light_by_half=np.repeat([[10.0], [50.0]], 8, axis=1))
    model.react(cells, model.parameters)
    assert cells.diagnosis[0, FIXATION] == pytest.approx(1.5 * 30 / 1e9, rel=1e-5)


def ersem_rates(light=0.0, **concentrations):
    """Rates per day at 10 degC, by name, and the diagnosis."""
    cells = cells_of(ERSEM.row([concentrations.get(v.name, 0) for v in ERSEM.variables])[None], 10, light, 1e-4)
    before = cells.tracers[0].copy()
    ERSEM.react(cells, ERSEM.parameters)
    return dict(
        zip((v.name for v in ERSEM.variables), (cells.tracers[0] - before) / 1e-4, strict=True)
    ), cells.diagnosis[0]


def test_replete_nanophytoplankton_grow_as_blackford_has_it():
    quotas = {"nanophytoplankton_nitrogen": 10 * 0.02, "nanophytoplankton_phosphorus": 10 * 0.0012}
    rates, diagnosis = ersem_rates(50, nanophytoplankton=10, nitrate=1, ammonium=0.1, phosphate=0.01, **quotas)
    fastest = 2.7 * WARMTH_AT_10
    theta = 0.002 + 0.073 / (1 + 2.98 * 0.075 * 50 / (2 * fastest))
    gross = 10 * fastest * (1 - math.exp(-2.98 * 50 * theta / fastest)) * math.exp(-0.02 * 50 * theta / fastest)
    net, lysis = gross * 0.8 * 0.75 - 10 * 0.05 * WARMTH_AT_10, 0.05 / 1.1
    assert diagnosis[[FIXATION, NET_PRIMARY_PRODUCTION]] == pytest.approx([gross, net])
    assert rates["nanophytoplankton"] == pytest.approx(net - 10 * lysis)
    assert rates["phosphate"] == pytest.approx(-0.0025 * 0.01 * 10)
    assert diagnosis[UPTAKE + 1] == pytest.approx(0.0025 * 0.01 * 10)
    assert diagnosis[UPTAKE] == pytest.approx(rates["nanophytoplankton_nitrogen"] + lysis * 10 * 0.02)
    assert rates["nitrate"] == pytest.approx(-0.0025 * 1 * 10 + 0.05 * WARMTH_AT_10 * 0.1)
    assert rates["small_detritus"] == pytest.approx(10 * lysis * 0.00687 / 0.02)


def test_starved_diatoms_stop_growing_and_sink():
    quotas = {"diatoms_nitrogen": 0.00687, "diatoms_phosphorus": 0.001, "diatoms_silicon": 0.03}
    rates, diagnosis = ersem_rates(50, diatoms=1, silicate=5, **quotas)
    assert diagnosis[[FIXATION, SINKING]] == pytest.approx([0, 5 * 0.7])
    assert rates["diatoms"] == pytest.approx(-0.05 * WARMTH_AT_10 - 0.5)
    assert rates["detrital_silicon"] == pytest.approx(0.5 * 0.03)


@pytest.mark.parametrize("prey_phosphorus", [0.0015, 0.0005])
def test_mesozooplankton_grow_on_the_scarcest_element(prey_phosphorus):
    prey = {"large_phytoplankton_nitrogen": 30 * 0.02, "large_phytoplankton_phosphorus": 30 * prey_phosphorus}
    rates, diagnosis = ersem_rates(mesozooplankton=5, large_phytoplankton=30, **prey)
    algae, own_kind = 30**2 / 31, 0.2 * 5**2 / 6
    effort = 0.5 * WARMTH_AT_10 * 5 / (algae + own_kind + 40)
    growth = effort * min(0.6 * (algae + own_kind), 0.8 * (algae * prey_phosphorus / 0.00167 + own_kind))
    losses = effort * own_kind + 5 * (0.02 * WARMTH_AT_10 + 0.05 + 0.003 * 5)
    assert rates["mesozooplankton"] == pytest.approx(growth - losses)
    assert diagnosis[PREY_PRODUCTION : PREY_PRODUCTION + 2] == pytest.approx([0, growth - 5 * 0.02 * WARMTH_AT_10])


def test_npzd_reports_the_production_and_uptake_that_change_its_pools():
    model = npzd(NpzdSettings(closure_mortality=0, zooplankton_respiration=0.1))
    for name, place in (("microzooplankton", 0), ("mesozooplankton", 1), ("", None)):
        held = {"nitrate": 0.7, "ammonium": 0.3, "phosphate": 0.1, "phytoplankton": 20, name: 4}
        cells = cells_of(model.row([held.get(v.name, 0) for v in model.variables])[None], 10, 50, 1e-4)
        before = cells.tracers[0].copy()
        model.react(cells, model.parameters)
        rates, diagnosis = (cells.tracers[0] - before) / 1e-4, cells.diagnosis[0]
        if name:
            assert diagnosis[PREY_PRODUCTION + place] == pytest.approx(rates[model.index(name)])
        else:
            assert diagnosis[UPTAKE : UPTAKE + 2] == pytest.approx([-rates[0] - rates[1], -rates[2]])
            nitrified = 0.05 * 0.3
            assert (rates[1] + nitrified) / (rates[0] - nitrified) == pytest.approx(5 * 0.3 / 0.7)


def test_bacteria_on_rich_organic_matter():
    food = {"dissolved_organic": 100, "dissolved_organic_nitrogen": 2, "dissolved_organic_phosphorus": 0.1}
    rates, diagnosis = ersem_rates(bacteria=5, **food)
    uptake = 4 * WARMTH_AT_10 * 0.5 * 5
    assert rates["bacteria"] == pytest.approx(0.4 * uptake - 0.15 * WARMTH_AT_10 * 5)
    assert diagnosis[RESPIRATION] == pytest.approx(0.6 * uptake + 0.1 * WARMTH_AT_10 * 5)


def test_production_in_uniform_water_follows_beers_law():
    water = {
        f"plankton.initial.{name}": value
        for name, value in {"phytoplankton": 50, "detritus": 0, "labile_carbon": 0}.items()
    }
    settings = {"plankton.model": "npzd", "time.start": "2003-06-01T11:50:00", "plankton.npzd.saturating_light": 1e9}
    simulation = simulate(
        Basin([[60]], ZLevels(np.array([0, 3, 20, 60.0])), temperature=10),
        water | settings | {"plankton.initial.nitrate": 1e9, "plankton.initial.phosphate": 1e9},
    )
    simulation.plankton.react(simulation.clock.moment(0), simulation.ocean)
    attenuation = 0.04 + 4e-4 * 50
    light = 0.5 * simulation.ocean.sky["shortwave"][0] * -math.expm1(-attenuation * 60) / attenuation
    assert light > 1000
    production = simulation.plankton.local.kept.column_sums[0, FIXATION] / simulation.mesh.grid.area[0]
    assert production == pytest.approx(1.5 * 50 * light / 1e9, rel=1e-5)


def rates_of(settings, temperature=15.0, **pools):
    """Per day in the dark: each variable's change, and each diagnostic."""
    model, days = ersem(ErsemSettings.model_validate(settings)), 1e-4
    before = model.row([pools.get(variable.name, 0.0) for variable in model.variables])[None]
    cells = cells_of(before, temperature, 0.0, days)
    model.react(cells, model.parameters)
    changes = zip((variable.name for variable in model.variables), (cells.tracers[0] - before[0]) / days, strict=False)
    return dict(changes) | dict(zip(NAMES, cells.diagnosis[0, REPORTED:], strict=False))


@pytest.mark.parametrize("group", ["bacteria", "flagellates", "microzooplankton", "diatoms"])
def test_a_group_at_the_background_is_lost_half_as_fast(group):
    pools = {group: 1e-6}
    usual, scarce = (rates_of({"background": value}, **pools)[group] for value in (0.0, 1e-6))
    assert scarce == pytest.approx(usual / 2, rel=1e-4)


def test_decay_doubles_with_so_many_degrees():
    settings, pools = (
        {"decay_doubling": 0.1, "silica_dissolution": 0.1},
        {"detrital_silicon": 1, "semilabile_organic": 1},
    )
    found = rates_of(settings, 25.0, dissolved_organic_phosphorus=1, **pools)
    assert [found[name] for name in ("silicate", "dissolved_organic", "phosphate")] == pytest.approx([0.2, 0.02, 0.1])


@pytest.mark.parametrize(
    ("grazer", "flow"),
    [("flagellates", "micrograzer"), ("microzooplankton", "micrograzer"), ("mesozooplankton", "mesozooplankton")],
)
def test_herbivory_is_what_a_grazer_takes_from_the_phytoplankton(grazer, flow):
    water = {"nanophytoplankton": 20, "picophytoplankton": 9, "diatoms": 7, "bacteria": 10}
    without, grazed = rates_of({}, **water), rates_of({}, **water, **{grazer: 5})
    taken = sum(without[name] - grazed[name] for name in water if name != "bacteria")
    assert grazed[f"{flow}_herbivory"] == pytest.approx(taken)
    assert grazed["micrograzer_herbivory"] + grazed["mesozooplankton_herbivory"] == pytest.approx(taken)
    assert without["bacterial_production"] == pytest.approx(2 / 3 * without["bacteria"])  # 0.1 respired, 0.05 dead
