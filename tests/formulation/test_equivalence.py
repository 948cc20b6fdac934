"""Tightened or not, and in either network form, the matrices state the manual's model."""

import math
from itertools import product

import numpy as np
import pytest

from gmsmat.adapters import Deadline, find_adapter
from gmsmat.formulation import ModelOptions, formulate
from gmsmat.matrix import stack
from gmsmat.matrix.restriction import relaxed
from tests.formulation.plain_model import cost_of
from tests.formulation.random_cases import random_case, random_level, seeds

VARIANTS = [(True, "angles"), (True, "shift_factors"), (False, "angles"), (False, "shift_factors")]


def optimum(model):
    return find_adapter("highs")(model).solve(Deadline()).objective


@pytest.mark.parametrize("more", ["", "breakdowns", "stores"])
@pytest.mark.parametrize("seed", seeds(4, 60))
def test_each_commitment_costs_what_a_plain_lp_says(seed, more):
    """One awkward unit beside a flexible one, through every pattern of on and off."""
    case = random_case(seed, units=(2, 2), hours=(5, 6), odd=0.2, **({more: True} if more else {}))
    case = case.replace(settings={"penalties.load_shedding": 500})
    level = random_level(seed)
    patterns = product((0, 1), repeat=case.num_hours)
    plans = [np.array([on, np.ones_like(on)]) for on in patterns]
    plans = [on & ~_peaker_out(case) for on in plans]
    expected = [cost_of(case, level, on) for on in plans]
    for tighten, network in VARIANTS[seed % 2 :: 2]:
        model = stack(
            formulate(case, ModelOptions.checked(case, level, network=network), tighten=tighten)
        )
        solver, cols, found = find_adapter("highs")(model), model.cols["on"].ravel(), []
        for on in plans:
            solver.set_col_bounds(cols, 1.0 * on.ravel(), 1.0 * on.ravel())
            barred = (on.ravel() > model.col_upper[cols]).any()
            found.append(math.inf if barred else solver.solve(Deadline()).objective)
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-3)


def _peaker_out(case):
    """The last unit's own jobs, each at the end of its window."""
    out, jobs = np.zeros((len(case.units), case.num_hours), dtype=int), case.jobs
    for job in np.flatnonzero(jobs.unit == len(out) - 1):
        out[-1, jobs.latest[job] - jobs.duration[job] : jobs.latest[job]] = 1
    return out


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_every_variant_has_the_same_optimum_and_tightening_only_raises_the_lp(seed):
    case, level = random_case(seed, breakdowns=seed % 2, stores=seed % 3 == 2), random_level(seed)
    models = [
        stack(formulate(case, ModelOptions.checked(case, level, network=network), tighten=tighten))
        for tighten, network in VARIANTS
    ]
    costs = [optimum(model) for model in models]
    assert costs == pytest.approx([costs[0]] * len(costs), rel=1e-6)
    assert optimum(relaxed(models[0])) >= optimum(relaxed(models[2])) - 1e-3
