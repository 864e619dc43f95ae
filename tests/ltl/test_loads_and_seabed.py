import math

import numpy as np
import pytest

from grids.core.errors import InputError
from tests.support import Basin, simulate

RIVER = {"lon": 0.02, "lat": 0.0, "flow": 100, "nitrate": 50, "phosphate": 2}


def gained(settings, steps=72):
    simulation = simulate(Basin(np.full((2, 3), 40)), settings)
    plankton, clock = simulation.plankton, simulation.clock
    before = sum(plankton.stocks().values())
    for step in range(steps):
        plankton.react(clock.moment(step), simulation.ocean)
    return (sum(plankton.stocks().values()) - before)[:, 1:], plankton.take_flows()


def test_a_river_brings_its_flow_times_its_concentration_to_its_mouth():
    june_is_double = [1, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1, 0]
    river = RIVER | {"season": june_is_double, "flow_by_year": {"2003": 150, "2004": 1}}
    change, flows = gained({"plankton.rivers.test": river})
    expected = np.outer(np.arange(6) == 2, [50, 2]) * 150 * 2 * 86400
    np.testing.assert_allclose(change, expected, rtol=1e-12, atol=1e-4)
    np.testing.assert_allclose(flows["rivers"][:, 1:], expected, rtol=1e-12)


def test_deposition_falls_everywhere():
    change, _ = gained({"plankton.atmosphere": {"ammonium": 36.5, "phosphate": 0.365}})
    np.testing.assert_allclose(change, np.ones((6, 1)) * [1e5, 1e3], rtol=1e-8)


def test_a_river_far_from_the_coast_is_refused():
    with pytest.raises(InputError, match=r"plankton\.rivers\.nile.*km from the model's coast"):
        gained({"plankton.rivers.nile": RIVER | {"lat": 3.0}})


def test_the_seabed_decays_exponentially_into_nutrients_and_burial():
    simulation = simulate(Basin([[40]]), {"plankton.seabed": {"remineralisation": 0.1, "buried_share": 0.25}})
    plankton, index = simulation.plankton, simulation.plan.model.index
    plankton.tracers[:] = 0
    plankton.seabed.settled[0, index("large_detritus_nitrogen")] = 1e7  # 1 mmol in each m3 of the bottom cell
    for _ in range(720):
        plankton.seabed.release(plankton.tracers)
    gone = 1 - math.exp(-1)
    assert plankton.tracers[3, [index("nitrate"), index("ammonium")]] == pytest.approx(
        np.array([0.9, 0.1]) * 0.75 * gone
    )
    assert plankton.take_flows()["burial"][0] == pytest.approx([0, 0.25e7 * gone, 0])
