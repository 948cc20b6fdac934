import numpy as np
import pytest
from scipy.optimize import brentq

import gmsmat
from gmsmat.schedule.frequency import measure, measure_scenarios
from tests.results.plans import schedule_of, steady, system
from tests.support import small_case


def losing(power, units):
    return small_case(units, [0], settings={"disturbance.fixed": power})


@pytest.mark.parametrize(("g3_output", "qss"), [(10, 0.230), (100, 50 * (24.83 - 18) / 192)])
def test_the_papers_hour_with_g1_and_g3_on(g3_output, qss):
    settings = {"disturbance": {"fixed": 24.83, "load_share": 0, "renewable_share": 0}}
    case = gmsmat.load_case("six_bus", settings=settings)
    found = measure(case, schedule_of(case, [[1], [0], [1]], [[100], [0], [g3_output]]))
    assert found.qss[0] == pytest.approx(qss, abs=5e-4)
    assert found.inertia[0] == pytest.approx(2 * (9.3 * 220 + 6.8 * 100))
    assert found.rocof[0] == pytest.approx(50 * 24.83 / 5452)
    assert found.nadir[0] == pytest.approx(0.29559 * 24.83 / 20, abs=1e-5)


def test_damping_covers_what_saturated_governors_leave():
    # The paper's 0.216 Hz: 24 MW of reserve, and 192 MW per unit of damping for the other 0.83 MW.
    unit = {"name": "G", "p_max": 320, "damping": 0.6, "droop": 0.01, "reserve_max": 24}
    case = losing(24.83, [unit])
    assert measure(case, schedule_of(case, 1, 0)).qss[0] == pytest.approx(0.216, abs=5e-4)


def test_qss_solves_its_equation_on_a_random_fleet():
    random = np.random.default_rng(3)
    droop, limit, output = random.uniform((0.03, 1, 70), (0.08, 15, 100), (12, 3)).T
    units = [
        {"name": f"G{i}", "p_max": 100, "damping": 0.5, "droop": droop[i], "reserve_max": limit[i]}
        for i in range(12)
    ]
    headroom = np.minimum(limit, 100 - output)

    def unbalanced(drop, loss):
        return np.minimum(headroom, 100 / droop * drop / 50).sum() + 600 * drop / 50 - loss

    for loss in (5, 40, 70, 200):
        case = losing(loss, units)
        found = measure(case, schedule_of(case, 1, output[:, None])).qss[0]
        assert found == pytest.approx(brentq(unbalanced, 0, 50, args=loss))


@pytest.mark.parametrize(("output", "qss"), [(90.000001, 0.25), (91, np.inf)])
def test_without_damping_the_headroom_must_cover_the_loss(output, qss):
    case = losing(10, [{"name": "G", "p_max": 100, "droop": 0.05}])
    assert measure(case, schedule_of(case, 1, output)).qss[0] == pytest.approx(qss)


@pytest.mark.parametrize(("loss", "expected"), [(0, 0), (1, np.inf)])
def test_an_hour_with_every_unit_off(loss, expected):
    case = losing(loss, [{"name": "G", "p_max": 100, "droop": 0.05, "inertia": 5}])
    found = measure(case, schedule_of(case, 0, 0))
    assert [found.rocof[0], found.nadir[0], found.qss[0]] == [expected] * 3


def test_each_measure_takes_its_own_worst_scenario():
    # More wind means a larger loss, but also leaves A 50 MW of headroom instead of 40.
    unit = {"inertia": 5, "droop": 0.01, "damping": 1}
    case = system(A=unit, settings={"disturbance.fixed": 40, "disturbance.renewable_share": 0.1})
    each, worst = measure_scenarios(case, steady(case)), measure(case, steady(case))
    assert each.qss[:, 0] == pytest.approx([50 * 2 / 100, 50 * 43 / 10100])
    assert (worst.disturbance[0], worst.rocof[0], worst.qss[0]) == pytest.approx((43, 2.15, 1))
