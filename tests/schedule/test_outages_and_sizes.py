"""Verification and the frequency measures with outages, and in systems of any size."""

import numpy as np
import pytest

from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.frequency import measure, qss_rounding
from gmsmat.schedule.verification import check_schedule
from tests.support import small_case


def plan(*outputs):
    """One scenario in which each unit runs wherever it has output."""
    output = np.array([outputs], dtype=float)
    hours, nothing = output.shape[2], np.zeros_like(output)
    on, no_jobs = (output[0] != 0).astype(int), np.zeros(0, dtype=int)
    return Schedule(
        no_jobs, on, np.zeros(hours), output, nothing, nothing, nothing[:, :0], nothing[:, :1]
    )


def broken(output, outage=None, **unit):
    """The rules that a lone unit breaks by serving a load of ``output``."""
    outages = [{"unit": "A", **outage}] if outage else []
    case = small_case([{"name": "A", "p_max": 100, **unit}], output, outages=outages)
    return [(v.rule, v.hour) for v in check_schedule(case, plan(output), "none")]


def test_output_above_what_a_partial_outage_leaves():
    outage = {"start": 2, "end": 2, "available": 80}
    assert broken([90, 80], outage) == []
    assert broken([90, 81], outage) == [("p_max", 2)]


def test_a_forced_outage_excuses_its_first_hour():
    slow, outage = {"ramp_down": 10, "min_up": 4, "initial_hours": 1}, {"start": 2, "end": 2}
    assert broken([90, 0], outage, **slow) == [("min_up", 2), ("shutdown_ramp", 2)]
    assert broken([90, 0], outage | {"forced": True}, **slow) == []


def test_a_forced_outage_excuses_no_other_hour():
    outage = {"start": 2, "end": 3, "available": 60, "forced": True}
    assert broken([90, 60, 40], outage, ramp_down=10) == [("ramp_down", 3)]
    assert broken([90, 60, 0], outage, min_up=4, initial_hours=1) == [("min_up", 3)]


def test_a_must_run_unit_may_wait_for_its_min_down_and_no_longer():
    unit, outage = {"must_run": True, "min_down": 2}, {"start": 2, "end": 2}
    assert broken([50, 0, 0, 50], outage, **unit) == []
    assert broken([50, 0, 0, 0], outage, **unit) == [("must_run", 4)]


def test_a_governor_has_only_the_headroom_that_a_partial_outage_leaves():
    unit = {"name": "A", "p_max": 100, "inertia": 5, "droop": 0.05, "damping": 2}
    outage = {"unit": "A", "start": 2, "end": 2, "available": 54}
    case = small_case([unit], [50, 50], settings={"disturbance.fixed": 10}, outages=[outage])
    by_damping_alone = 50 * (10 - 4) / 200
    assert measure(case, plan([50, 50])).qss == pytest.approx([50 * 10 / 2200, by_damping_alone])


def test_rounding_an_output_moves_the_qss_of_a_small_system_by_no_more_than_is_stated():
    unit = {"name": "A", "p_max": 0.1, "droop": 0.05, "damping": 1}
    case = small_case([unit], [0.0990004999], settings={"disturbance.fixed": 0.002})
    exact, stored = plan([0.0990004999]), plan([0.099])
    moved = measure(case, exact).qss - measure(case, stored).qss
    assert moved <= qss_rounding(case, stored) == pytest.approx(moved, rel=1e-3)


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_a_plan_is_judged_alike_at_any_size(size):
    units = [{"name": name, "p_max": 100 * size} for name in "ABC"]
    case = small_case(units, [280 * size])

    def rules(*outputs):
        stored = plan(*np.round(size * np.array(outputs)[:, None], 6))
        return [violation.rule for violation in check_schedule(case, stored, "none")]

    assert rules(280 / 3, 280 / 3, 280 / 3) == []
    assert rules(100.00005, 100, 79.99995) == []
    assert rules(100.01, 100, 79.99) == ["p_max"]
    assert rules(100, 100, 79.99) == ["balance"]
