"""Awkward but legal cases: the edges of the horizon, and of the network."""

import math

import numpy as np
import pytest

import gmsmat
from gmsmat.schedule.flows import line_flows
from tests.support import small_case

DEAR = {"name": "dear", "p_max": 200, "cost": 50}


@pytest.fixture(params=["extensive", "benders"])
def solve(request):
    def solved(*args, **tables):
        result = gmsmat.solve(small_case(*args, **tables), method=request.param, gap=0)
        assert (result.status, result.violations) == ("optimal", ())
        return result

    return solved


def cheap(**more):
    return {"name": "cheap", "p_max": 100, "cost": 10, **more}


def output(result, unit=0):
    return pytest.approx(result.schedule.output[0, unit].tolist(), abs=1e-5)


def test_a_unit_whose_minimum_exceeds_its_ramp_starts_and_stops_at_its_minimum(solve):
    unit = cheap(p_min=60, ramp_up=20, ramp_down=20, initial_hours=-1)
    assert output(solve([unit, DEAR], [100, 100, 100, 0])) == [60, 80, 60, 0]


def test_the_startup_ramp_holds_in_the_first_hour(solve):
    assert output(solve([cheap(initial_hours=-3, startup_ramp=30), DEAR], [90, 90])) == [30, 90]


def test_without_an_earlier_state_the_first_hour_is_free(solve):
    result = solve([cheap(startup_ramp=30, startup_cost=999), DEAR], [90, 90])
    assert result.objective == pytest.approx(1800)


def test_a_minimum_up_time_may_outlast_the_horizon(solve):
    unit = cheap(p_min=10, min_up=200, initial_hours=-1, no_load_cost=500)
    result = solve([unit, DEAR], [10] * 4 + [100] * 4 + [10] * 16)
    assert result.commitment[0].tolist() == [0] * 4 + [1] * 20


def test_a_minimum_down_time_may_be_cut_short_by_the_end(solve):
    result = solve([cheap(min_down=8, no_load_cost=500, initial_hours=5), DEAR], [90] * 6 + [5, 5])
    assert result.commitment[0].tolist() == [1] * 6 + [0, 0]


def test_a_job_may_end_in_the_last_hour(solve):
    job = {"unit": "cheap", "duration": 2}
    assert solve([cheap(), DEAR], [90, 90, 10, 10], maintenance=[job]).starts == {"cheap": 3}


def test_a_job_may_fill_its_window(solve):
    job = {"unit": "cheap", "duration": 2, "earliest": 2, "latest": 3}
    assert output(solve([cheap(), DEAR], [90] * 4, maintenance=[job])) == [90, 0, 0, 90]


def test_outages_may_overlap(solve):
    outages = [{"unit": "cheap", "start": 3, "end": 8}, {"unit": "cheap", "start": 6, "end": 10}]
    result = solve([cheap(), DEAR], [50] * 12, outages=outages)
    assert output(result) == [50] * 2 + [0] * 8 + [50] * 2


def test_one_unit_of_fixed_output_for_one_hour(solve):
    assert solve([cheap(p_min=100)], [100]).objective == pytest.approx(1000)


def test_an_earlier_output_above_the_range_ramps_down_from_there(solve):
    unit = cheap(cost=90, initial_hours=4, initial_output=110, ramp_down=30)
    assert output(solve([unit, DEAR], [100] * 4)) == [80, 50, 20, 0]


def test_a_startup_ramp_below_the_minimum_bars_every_start(solve):
    unit = cheap(p_min=50, startup_ramp=40, initial_hours=-1)
    assert output(solve([unit, DEAR], [80, 80])) == [0, 0]


def test_a_startup_ramp_a_rounding_error_below_the_minimum_does_not(solve):
    unit = cheap(p_min=0.1 + 0.2, startup_ramp=0.3, initial_hours=-1)
    assert output(solve([unit, DEAR], [80, 80])) == [0.3, 80]


def test_a_negative_minimum_absorbs_a_negative_load(solve):
    assert output(solve([cheap(p_min=-40)], [30, -25])) == [30, -25]


def test_a_negative_cost_runs_first(solve):
    result = solve([cheap(cost=-5), DEAR], [120])
    assert result.objective == pytest.approx(-5 * 100 + 50 * 20)


def line(one, other, reactance=0.1, **more):
    return {"from_bus": one, "to_bus": other, "reactance": reactance, **more}


def load_at(bus, scale=1):
    return {"bus": bus, "profile": "load", "scale": scale}


def test_each_island_balances_by_itself(solve):
    units, loads = [cheap(bus=1), DEAR | {"bus": 3}], [load_at(2), load_at(4, 0.5)]
    result = solve(units, [40], loads=loads, lines=[line(1, 2), line(3, 4)])
    assert result.schedule.output.ravel() == pytest.approx([40, 20])


def test_a_unit_that_no_line_reaches_gives_nothing(solve):
    units = [cheap(bus="B1"), DEAR | {"bus": 1}]
    assert output(solve(units, [40], loads=[load_at(2)], lines=[line(1, 2)])) == [0]


@pytest.mark.parametrize(
    ("second", "share", "circulating"),
    [
        (line(1, 2, 0.3), 0.75, 0),
        (line(2, 1, 0.3), 0.75, 0),
        (line(1, 2, -0.3), 1.5, 0),
        (line(1, 2, 0.1, shift=1), 0.5, 100 * math.radians(1) / 0.2),
    ],
    ids=["parallel", "reversed", "series compensation", "phase shift"],
)
def test_a_limit_binds_on_the_share_of_the_flow_that_its_line_takes(
    solve, second, share, circulating
):
    units, lines = [cheap(bus=1), DEAR | {"bus": 2}], [line(1, 2, limit=30), second]
    result = solve(units, [100], loads=[load_at(2)], lines=lines)
    assert output(result) == [(30 - circulating) / share]
    assert np.ravel(line_flows(result.case, result.schedule))[0] == pytest.approx(30)


@pytest.mark.parametrize("limit", [0, None])
def test_a_limit_of_zero_or_blank_is_no_limit(solve, limit):
    units = [cheap(bus=1), DEAR | {"bus": 2}]
    assert output(solve(units, [90], loads=[load_at(2)], lines=[line(1, 2, limit=limit)])) == [90]
