import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import gmsmat
from tests.importers.sources import SAMPLES, edited, two_units
from tests.support import shared


def imported(tmp_path, instance, **options):
    path = tmp_path / "instance.json"
    path.write_text(instance if isinstance(instance, str) else json.dumps(instance))
    return gmsmat.import_pglib_uc(path, **options)


def startup_cost(unit, on):
    """What a run of states costs in starts; infinite if it breaks a minimum time."""
    state, held, cost = unit["unit_on_t0"], unit["time_up_t0"] + unit["time_down_t0"], 0
    for now in on:
        if now != state:
            if held < unit["time_up_minimum" if state else "time_down_minimum"]:
                return math.inf
            cost += now * max(
                step["cost"] for step in unit["startup"] if step["lag"] <= held or state
            )
            state, held = now, 0
        held += 1
    return cost


def dispatch_cost(instance, commitment):
    """The benchmark's own rules, on output above the minimum, for a given commitment."""
    hours, basis = instance["time_periods"], iter(np.eye(64))
    supply, reserve, cost = np.zeros((hours, 64)), np.zeros((hours, 64)), np.zeros(64)
    one = next(basis)
    zero, at_most_zero = [], []
    for unit, on in zip(instance["thermal_generators"].values(), commitment, strict=True):
        low, states = unit["power_output_minimum"], [unit["unit_on_t0"], *on, 1]
        before = held_before = states[0] * (unit["power_output_t0"] - low) * one
        for hour in range(hours):
            points = [(point, next(basis)) for point in unit["piecewise_production"]]
            above, spare = sum((point["mw"] - low) * share for point, share in points), next(basis)
            cost += sum(point["cost"] * share for point, share in points)
            supply[hour] += above + low * on[hour] * one
            reserve[hour] += spare
            zero.append(sum(share for _, share in points) - on[hour] * one)
            top = unit["power_output_maximum"]
            if states[hour + 1] > states[hour]:
                top = min(top, unit["ramp_startup_limit"])
            if states[hour + 1] < states[hour]:
                at_most_zero.append(held_before - (unit["ramp_shutdown_limit"] - low) * one)
            at_most_zero += [
                above + spare - (top - low) * on[hour] * one,
                above + spare - before - unit["ramp_up_limit"] * one,
                before - above - unit["ramp_down_limit"] * one,
            ]
            before, held_before = above, above + spare
    for plant, hour in itertools.product(instance["renewable_generators"].values(), range(hours)):
        supply[hour] += (power := next(basis))
        at_most_zero.append(power - plant["power_output_maximum"][hour] * one)
        at_most_zero.append(plant["power_output_minimum"][hour] * one - power)
    zero += list(supply - np.outer(instance["demand"], one))
    at_most_zero += list(np.outer(instance["reserves"], one) - reserve)
    bounds = [(1, 1)] + [(0, None)] * 63
    found = linprog(cost, at_most_zero, [0] * len(at_most_zero), zero, [0] * len(zero), bounds)
    return found.fun if found.success else math.inf


def benchmark_optimum(instance):
    runs = list(itertools.product((0, 1), repeat=instance["time_periods"]))
    options = [
        [(on, cost) for on in runs if (cost := startup_cost(unit, on)) < math.inf]
        for unit in instance["thermal_generators"].values()
    ]
    return min(
        dispatch_cost(instance, [on for on, _ in choice]) + sum(cost for _, cost in choice)
        for choice in itertools.product(*options)
    )


@pytest.mark.parametrize(
    ("demand", "gas"),
    [
        ([60, 110, 150, 70], {}),
        ([50, 80, 135, 100], {"ramp_startup_limit": 80}),
        ([50, 60, 135, 100], {"ramp_startup_limit": 80}),  # infeasible: ramps bind a start too
        ([45, 25, 45, 60], {}),
        ([95, 130, 100, 120], {"time_down_t0": 5, "time_up_minimum": 3}),
    ],
)
def test_the_optimum_is_that_of_the_benchmarks_own_rules(tmp_path, demand, gas):
    instance = two_units() | {"demand": demand}
    instance["thermal_generators"]["gas"] |= gas
    result = gmsmat.solve(imported(tmp_path, instance).case, gap=0)
    assert (result.objective or math.inf) == pytest.approx(benchmark_optimum(instance))


def test_ramps_above_the_minimum_bound_starts_and_stops():
    units = gmsmat.import_pglib_uc(SAMPLES / "two_units.json").case.units
    assert units.startup_ramp.tolist() == [30 + 40, 20]
    assert units.shutdown_ramp.tolist() == [35, 10 + 60]
    assert (units.initial_hours.tolist(), units.initial_output.tolist()) == ([6, -2], [45, 0])


def test_a_curve_is_its_convex_hull_within_the_units_range(tmp_path):
    instance = two_units()
    points = [(0, 300), (50, 1500), (80, 1100), (130, 2100)]
    curve = [{"mw": mw, "cost": cost} for mw, cost in points]
    instance["thermal_generators"]["coal"]["piecewise_production"] = curve
    source = imported(tmp_path, instance)
    assert source.case.cost_curves.output.tolist() == [30, 80, 120]
    assert source.case.cost_curves.cost.tolist() == [600, 1100, 1900]
    assert "outside the unit's range: coal" in source.left_out[0]


@pytest.mark.parametrize("name", ["hour", "demand", "Reserves", "scenario"])
def test_a_plant_may_have_the_name_of_a_column(tmp_path, name):
    text = edited(SAMPLES / "two_units.json", ("river", name))
    case = imported(tmp_path, text).case
    assert case.renewables.name == (name,)
    assert (case.demand()[0, 0, 0], case.available()[0, 0, 0], case.spinning[0]) == (60, 10, 5)


def test_typical_dynamics_go_by_size():
    source = gmsmat.import_pglib_uc(SAMPLES / "two_units.json", typical_dynamics=True)
    assert source.case.units.inertia.tolist() == [4, 3]
    assert any("inertia 3, droop 0.05" in line and "gas" in line for line in source.assumed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[60, 110, 150, 70]", "[60, 110]"), "demand has 2 values"),
        (('"ramp_up_limit": 40', '"ramp_up_limit": "40"'), r"\['coal'\], ramp_up_limit is \"40\""),
        (('"ramp_up_limit": 40', '"ramp_up_limit": NaN'), "finite"),
        (('"unit_on_t0": 1,', ""), "unit_on_t0 is missing"),
        (('"gas"', '"coal"'), "'coal' twice"),
        (("[5, 5, 5, 0]", "[5, 11, 5, 0]"), "period 2"),
        (('"power_output_minimum": 30', '"power_output_minimum": 130'), "instance.json.*p_min"),
        (("}\n}", "}"), "not JSON.*line"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, change, message):
    with pytest.raises(gmsmat.CaseError, match=message):
        imported(tmp_path, edited(SAMPLES / "two_units.json", change))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "bound", "best"),
    [("2020-07-06", 3_728_790, 3_729_286), ("2020-08-12", 5_061_193, 5_061_848)],
)
def test_real_instances_agree_with_an_independent_model(day, bound, best):
    case = gmsmat.import_pglib_uc(shared(f"data/pglib_uc/{day}.json")).case
    result = gmsmat.solve(case, gap=1e-3)
    assert (result.status, result.verified) == ("optimal", True)
    assert result.objective >= bound
    assert result.bound <= best
