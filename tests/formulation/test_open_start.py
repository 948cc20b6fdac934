"""With an open start, a window costs no more than its hours can in any longer horizon."""

import math

import pytest

from gmsmat.formulation import ModelOptions, formulate
from gmsmat.inputs.windows import window_of
from gmsmat.matrix import stack
from tests.formulation.random_cases import random_case, random_level, seeds
from tests.formulation.test_equivalence import optimum
from tests.support import small_case


def cost(case, security="none", *, open_start):
    options = ModelOptions.checked(case, security)
    return optimum(stack(formulate(case, options, open_start=open_start)))


def test_a_first_start_earns_the_step_that_a_stop_in_hour_1_would_earn():
    steps = [{"unit": "A", "hours_off": off, "cost": 100 * off} for off in (1, 2, 4)]
    unit = {"name": "A", "p_min": 10, "p_max": 10}
    case = small_case([unit], [0, 0, 10], startup_costs=steps)
    assert (cost(case, open_start=False), cost(case, open_start=True)) == (400, 200)


def test_a_start_that_pays_is_earned_in_hour_1():
    case = small_case([{"name": "A", "p_max": 10, "startup_cost": -30}], [10])
    assert (cost(case, open_start=False), cost(case, open_start=True)) == (0, -30)


def test_must_run_yields_for_as_long_as_an_earlier_stop_could_keep_the_unit_off():
    unit = {"name": "A", "p_max": 10, "no_load_cost": 7, "must_run": True, "min_down": 3}
    case = small_case([unit], [0] * 5)
    assert (cost(case, open_start=False), cost(case, open_start=True)) == (5 * 7, 3 * 7)


@pytest.mark.parametrize("seed", seeds(6, 40))
def test_the_windows_together_cost_no_more_than_the_horizon(seed):
    case = random_case(seed, units=(3, 4), hours=(7, 9), odd=0.1, breakdowns=True)
    case = case.replace(maintenance=None, settings={"penalties.load_shedding": 500})
    level, cut = random_level(seed), 2 + seed % 4
    windows = window_of(case, 0, cut), window_of(case, cut, case.num_hours)
    bound = math.fsum(cost(window, level, open_start=True) for window in windows)
    assert bound <= cost(case, level, open_start=False) + 1e-3
