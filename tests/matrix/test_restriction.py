"""Fixing columns takes out what they decide, and loses no point."""

import itertools

import numpy as np
from scipy import sparse

from gmsmat.matrix import Model
from gmsmat.matrix.restriction import reduced, restrict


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


def test_a_stored_zero_beside_an_infinite_bound_decides_nothing():
    # x + 0·y ≥ 1 and x + y ≥ 3, with x whole and at most 1: y must stay free to reach 2.
    matrix = sparse.csr_array(([1.0, 0.0, 1.0, 1.0], [0, 1, 0, 1], [0, 2, 4]))
    model = Model.from_arrays(
        matrix, row_lower=[1, 3], col_lower=[0, -np.inf], col_upper=[1, np.inf], integrality=[1, 0]
    )
    rest = reduced(model)
    assert rest.expand(np.array([2.0])).tolist() == [1, 2]
    assert [rest.model.violation(np.array([y])) for y in (1.0, 2.0)] == [1, 0]


def test_zeros_that_scipy_leaves_in_a_result_do_no_harm(monkeypatch):
    def keeping_zeros(function):
        def apply(matrix, other):
            data = function(matrix.data, other)
            return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)

        return apply

    for name in "maximum", "minimum":  # as scipy 1.15 has them
        monkeypatch.setattr(sparse.csr_array, name, keeping_zeros(getattr(np, name)))
    model = Model.from_arrays([[1, -1]], row_upper=0, col_lower=[1, 0], col_upper=[2, np.inf])
    rest = reduced(model)
    assert (rest.free.tolist(), rest.model.num_rows) == ([0, 1], 1)


def test_a_restriction_is_restricted_further_in_the_original_columns():
    model = Model.from_arrays([[1, 1, 1, 1]], row_upper=9, cost=[1, 2, 4, 8], col_upper=5)
    rest = restrict(model, np.array([1]), np.array([2.0])).further(np.array([3]), np.array([1.0]))
    assert (rest.model.offset, rest.model.row_upper.tolist()) == (12, [6])
    assert rest.expand(np.array([4.0, 0.5])).tolist() == [4, 2, 0.5, 1]
