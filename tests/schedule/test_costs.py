import pytest

from gmsmat.schedule.costs import costs_of
from tests.results.plans import schedule_of, steady, system
from tests.support import small_case


def test_generation_is_weighted_by_probability_and_includes_no_load():
    case = system(A={"no_load_cost": 7}, C={"no_load_cost": 1000})
    hourly = 10 * (0.75 * 60 + 0.25 * 50) + 20 * 40 + 7
    assert costs_of(case, steady(case)) == pytest.approx(
        {"maintenance": 0, "startup": 0, "generation": 6 * hourly, "curtailment": 0, "penalties": 0}
    )


def test_curtailment_and_penalties():
    prices = {"penalties.load_shedding": 1000, "penalties.frequency_shortfall": 50}
    case = system(wind={"curtailment_cost": 30}, settings=prices)
    schedule = steady(case, curtailed=[[[0]], [[4]]], shed=[[[2]], [[0]]], shortfall=1)
    costs = costs_of(case, schedule)
    assert costs["curtailment"] == pytest.approx(6 * 0.25 * 4 * 30)
    assert costs["penalties"] == pytest.approx(6 * (0.75 * 2 * 1000 + 50))


def test_a_job_pays_its_hourly_rates_and_its_move():
    job = {"unit": "C", "duration": 2, "cost": 100, "deviation_cost": 7}
    case = system(
        profiles={"rate": [1, 1, 1, 2, 3, 1]},
        maintenance=[
            {"name": "J", "preferred_start": 1, "cost_profile": "rate", **job},
            {"name": "K", **job},
        ],
    )
    assert costs_of(case, steady(case, starts=[4, 1]))["maintenance"] == 500 + 3 * 7 + 200


def test_a_curve_replaces_cost_and_no_load_cost():
    points = [(10, 200), (20, 300), (40, 700)]
    case = small_case(
        [{"name": "G", "p_min": 10, "p_max": 40, "cost": 99, "no_load_cost": 99}],
        [10, 15, 0, 35],
        cost_curves=[{"unit": "G", "output": output, "cost": cost} for output, cost in points],
    )
    schedule = schedule_of(case, [1, 1, 0, 1], [10, 15, 0, 35])
    assert costs_of(case, schedule)["generation"] == pytest.approx(200 + 250 + 600)


@pytest.mark.parametrize(("initial_hours", "starts"), [(None, 1), (2, 1), (-2, 2)])
def test_a_start_in_hour_one_is_paid_only_by_a_unit_known_to_be_off(initial_hours, starts):
    unit = {"name": "G", "p_max": 1, "startup_cost": 50, "initial_hours": initial_hours}
    case = small_case([unit], [0] * 3)
    assert costs_of(case, schedule_of(case, [1, 0, 1], 0))["startup"] == 50 * starts


@pytest.mark.parametrize(
    ("initial_hours", "commitment", "cost"),
    [
        (1, [0, 1, 1, 1, 1], 10),
        (1, [0, 0, 0, 1, 1], 10),
        (1, [0, 0, 0, 0, 1], 80),
        (-2, [0, 1, 1, 1, 1], 10),
        (-2, [0, 0, 1, 0, 1], 80 + 10),
        (None, [0, 1, 1, 1, 1], 80),
    ],
)
def test_a_start_costs_by_the_hours_off_before_it(initial_hours, commitment, cost):
    case = small_case(
        [{"name": "G", "p_max": 1, "startup_cost": 999, "initial_hours": initial_hours}],
        [0] * 5,
        startup_costs=[{"unit": "G", "hours_off": h, "cost": c} for h, c in ((2, 10), (4, 80))],
    )
    assert costs_of(case, schedule_of(case, commitment, 0))["startup"] == cost
