"""Partial and forced outages, outages of plants, and must-run units that are briefly out."""

import numpy as np
import pytest

import gmsmat
from tests.formulation.random_cases import random_case, random_level, seeds
from tests.support import small_case

DEAR = {"name": "B", "p_max": 100, "cost": 50}


def solved(load, outages=(), *, settings=None, tables=None, **cheap):
    units = [{"name": "A", "p_max": 100, "cost": 10, **cheap}, DEAR]
    outages = [{"unit": "A", **row} for row in outages]
    case = small_case(units, load, settings=settings, outages=outages, **(tables or {}))
    result = gmsmat.solve(case, gap=0)
    assert result.status == "infeasible" or result.verified
    return result


def test_a_partial_outage_leaves_its_available_power():
    result = solved([50, 100], [{"start": 2, "end": 2, "available": 80}])
    assert result.objective == pytest.approx(130 * 10 + 20 * 50)


def test_a_unit_left_with_less_than_p_min_is_off():
    result = solved([50, 50], [{"start": 2, "end": 2, "available": 30}], p_min=40)
    assert result.objective == pytest.approx(50 * 10 + 50 * 50)


def test_reserve_must_fit_within_the_power_that_is_left():
    settings = {"frequency.qss_max": 0.5, "disturbance.fixed": 10}
    result = solved([80], [{"start": 1, "end": 1, "available": 80}], settings=settings, droop=0.05)
    assert result.objective == pytest.approx(70 * 10 + 10 * 50)


def test_a_forced_outage_overrides_min_up():
    outage, history = {"start": 2, "end": 3}, {"min_up": 4, "initial_hours": 1}
    assert solved([50] * 4, [outage], **history).status == "infeasible"
    assert solved([50] * 4, [outage | {"forced": True}], **history).objective == pytest.approx(6000)


@pytest.mark.parametrize("hour", [1, 2])
@pytest.mark.parametrize("left", [0, 40])
def test_a_forced_outage_overrides_the_ramps(hour, left):
    outage = {"start": hour, "end": hour, "available": left}
    slow = {"ramp_down": 10, "initial_hours": 5, "initial_output": 100}
    assert solved([100] * hour, [outage], **slow).status == "infeasible"
    cost = (hour - 1) * 100 * 10 + left * 10 + (100 - left) * 50
    result = solved([100] * hour, [outage | {"forced": True}], **slow)
    assert result.objective == pytest.approx(cost)


def test_a_unit_that_runs_through_a_forced_partial_outage_keeps_its_min_up():
    """A is wanted in hours 1 and 2, but cannot run in hour 3, so it must stop in hour 2."""
    outage = {"start": 2, "end": 2, "available": 60, "forced": True}
    result = solved([50, 50, 10], [outage], p_min=40, min_up=5, initial_hours=1)
    assert result.objective == pytest.approx(50 * 10 + 60 * 50)


def test_a_plant_gives_nothing_in_its_outage_and_nothing_is_curtailed():
    farm = {"name": "Farm", "profile": "load", "curtailment_cost": 99}
    result = solved(
        [50, 50], [{"unit": "Farm", "start": 2, "end": 2}], tables={"renewables": [farm]}
    )
    assert result.objective == pytest.approx(50 * 10)


@pytest.mark.parametrize("cost", [10, 90])
@pytest.mark.parametrize("by_job", [True, False])
def test_a_must_run_unit_is_off_for_exactly_its_min_down(cost, by_job):
    job = {"unit": "A", "duration": 2, "preferred_start": 2, "deviation_cost": 5000}
    result = solved(
        [50] * 6,
        [] if by_job else [{"start": 2, "end": 3}],
        tables={"maintenance": [job] * by_job},
        cost=cost,
        p_min=50,
        min_down=3,
        must_run=True,
        initial_hours=9,
    )
    assert np.asarray(result.commitment)[0].tolist() == [1, 0, 0, 0, 1, 1]
    assert result.objective == pytest.approx(150 * cost + 150 * 50)


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_both_methods_agree_on_a_verified_plan_with_breakdowns(seed):
    case = random_case(seed, units=(3, 4), hours=(6, 9), breakdowns=True)
    whole, split = (
        gmsmat.solve(case, security=random_level(seed), method=method, gap=0)
        for method in ("extensive", "benders")
    )
    assert whole.status == split.status
    if whole.status != "infeasible":
        assert whole.verified and split.verified
        assert split.objective == pytest.approx(whole.objective, rel=1e-5)
