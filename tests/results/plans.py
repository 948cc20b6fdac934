"""A small system with a schedule made by hand, so that results can be tested without a solver."""

import numpy as np

from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.verification import check_schedule
from gmsmat.studies.outcomes import Result
from tests.support import small_case

HOURS = 6


def system(*, A=(), B=(), C=(), wind=(), names="ABC", **parts):
    """Three units, 120 MW of load, and 20 or 30 MW of wind. Arguments add columns or tables."""
    units = [
        {"name": names[0], "p_min": 20, "p_max": 100, "cost": 10, **dict(A)},
        {"name": names[1], "p_min": 10, "p_max": 80, "cost": 20, **dict(B)},
        {"name": names[2], "p_min": 0, "p_max": 50, "cost": 30, **dict(C)},
    ]
    scenarios = [
        {"scenario": name, "probability": probability, "hour": hour, "wind": power}
        for name, probability, power in (("calm", 0.75, 20), ("windy", 0.25, 30))
        for hour in range(1, HOURS + 1)
    ]
    profiles = {"wind": [25] * HOURS, **parts.pop("profiles", {})}
    renewables = [{"name": "W", "profile": "wind", **dict(wind)}]
    return small_case(
        units, [120] * HOURS, profiles=profiles, renewables=renewables, scenarios=scenarios, **parts
    )


def schedule_of(case, commitment, output, **given):
    """A schedule with writable arrays, broadcast from what is given and otherwise 0."""
    scenarios, hours = len(case.scenarios), case.num_hours
    shapes = {
        "shortfall": hours,
        **dict.fromkeys(("output", "reserve", "spinning"), (scenarios, len(case.units), hours)),
        "curtailed": (scenarios, len(case.renewables), hours),
        "shed": (scenarios, len(case.loads), hours),
    }
    given["output"] = output
    return Schedule(
        starts=np.array(given.get("starts", case.jobs.earliest), dtype=int),
        commitment=np.full((len(case.units), hours), commitment, dtype=int),
        **{name: np.full(shape, given.get(name, 0), dtype=float) for name, shape in shapes.items()},
    )


def steady(case, **given):
    """For :func:`system`: A gives 60 or 50 MW, B gives 40 MW, and C is off."""
    output = [[[60], [40], [0]], [[50], [40], [0]]]
    return schedule_of(case, [[1], [1], [0]], output, **given)


def result_of(case, schedule, security="full", **fields):
    """The result of a solver that found this schedule."""
    costs = costs_of(case, schedule)
    known = {
        "objective": sum(costs.values()),
        "costs": costs,
        "violations": check_schedule(case, schedule, security),
    }
    return Result(case, "feasible", {"security": security}, schedule, **known | fields)
