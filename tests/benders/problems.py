"""Random two-stage problems that have nothing to do with power, and their optimum by scipy."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from gmsmat.matrix import Builder, RecourseBuilder, stack


def workshop(seed, *, days=6, machines=3, scenarios=3):
    """Hire whole machines and buy overtime by the day, then make an uncertain demand.

    Stock and a limit on change link the days, and some draws cannot meet their demand.
    """
    draw = np.random.default_rng(seed)
    by_day = {"day": range(days)}
    by_machine = {"machine": range(machines), **by_day}
    first = Builder(block_axis="day")
    rent = draw.uniform(5, 30, (machines, days))
    hired = first.add_cols("hired", by_machine, upper=draw.integers(1, 3), cost=rent, integer=True)
    overtime = first.add_cols("overtime", by_day, upper=3, cost=draw.uniform(2, 9))
    floor = first.add_rows("floor", by_day, upper=draw.uniform(4, 9))
    first.add_terms(floor, draw.uniform(1, 2.5, (machines, 1)), hired)
    first.add_offset(draw.uniform(-50, 50))

    second = RecourseBuilder(first.build(), range(scenarios), draw.dirichlet(np.ones(scenarios)))
    made = second.add_cols("made", by_machine, cost=draw.uniform(-1, 6, (machines, 1)))
    extra = second.add_cols("extra", by_day, cost=1)
    stock = second.add_cols("stock", by_day, upper=draw.uniform(0, 4, (scenarios, days)), cost=0.5)
    size = draw.uniform(5, 12, (machines, 1))
    for name, side, share in ("most", "upper", 1.0), ("least", "lower", draw.uniform(0, 0.4)):
        rows = second.add_rows(name, by_machine, **{side: 0})
        second.add_terms(rows, 1, made)
        second.add_terms(rows, -share * size, hired)
    rows = second.add_rows("extra", by_day, upper=0)
    second.add_terms(rows, 1, extra)
    second.add_terms(rows, -1, overtime)
    demand = draw.uniform(6, 16, days) + draw.uniform(-3, 3, (scenarios, days))
    rows = second.add_rows("demand", by_day, lower=demand, upper=demand)
    for sign, cols in (1, made), (1, extra), (-1, stock):
        second.add_terms(rows, sign, cols)
    second.add_terms(rows[1:], 1, stock[:-1])
    step = draw.uniform(2, 8)
    rows = second.add_rows("change", by_machine, lower=-step, upper=step, lazy=True)
    second.add_terms(rows[:, 1:], 1, made[:, 1:])
    second.add_terms(rows[:, 1:], -1, made[:, :-1])
    return second.build_stages()


def by_scipy(form):
    """The optimum of the extensive form; infinite if there is none."""
    model = stack(form)
    found = milp(
        model.cost,
        constraints=LinearConstraint(model.A, model.row_lower, model.row_upper),
        bounds=Bounds(model.col_lower, model.col_upper),
        integrality=model.integrality,
        options={"mip_rel_gap": 1e-9},
    )
    return found.fun + model.offset if found.success else math.inf
