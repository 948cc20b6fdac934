"""Fixing columns takes out what they decide, and loses no point."""

import itertools

import numpy as np

from gmsmat.matrix import Model
from gmsmat.matrix.restriction import restrict


def test_a_chain_of_implications_is_followed():
    model = Model.from_arrays(
        [[1, -1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]],
        row_upper=[0, 1, 0.5],
        cost=[1, 2, 4, 8],
        col_upper=1,
        integrality=[1, 1, 0, 0],
    )
    rest = restrict(model, np.array([0]), np.array([1.0]))
    assert (rest.free.tolist(), rest.model.offset) == ([3], 3)
    assert rest.expand(np.array([0.5])).tolist() == [1, 1, 0, 0.5]


def test_exactly_the_feasible_points_remain():
    draw, outcomes = np.random.default_rng(0), set()
    points = np.array(list(itertools.product(range(3), repeat=4)), dtype=float)
    for _ in range(80):
        matrix = draw.integers(-3, 4, (4, 4)) * (draw.random((4, 4)) < 0.6)
        model = Model.from_arrays(
            matrix,
            row_lower=draw.integers(-6, 2, 4),
            row_upper=draw.integers(2, 6, 4),
            col_upper=2,
            integrality=draw.integers(0, 2, 4),
        )
        expected = {tuple(x) for x in points if x[0] == 1 and model.violation(x) == 0}
        rest = restrict(model, np.array([0]), np.array([1.0]))
        left = [] if rest is None else points[:, rest.free]
        assert {tuple(rest.expand(x)) for x in left if rest.model.violation(x) == 0} == expected
        outcomes.add(rest is None)
    assert outcomes == {True, False}
