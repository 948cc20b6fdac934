"""Any duals prove a bound."""

import math

import numpy as np

from gmsmat.matrix import Model
from gmsmat.matrix.duality import boxed, dual_bound

# Meet a demand of 4 from 3 at a price of 1 and 10 at a price of 2: the optimum is 5.
MARKET = Model.from_arrays([[1, 1]], cost=[1, 2], row_lower=4, col_upper=[3, 10])


def test_only_the_true_price_proves_the_optimum():
    prices = (-1, 0, 1, 2, 3, math.nan, math.inf)
    assert [dual_bound(MARKET, np.array([p])) for p in prices] == [0, 0, 4, 5, -4, 0, 0]


def test_a_column_that_gains_without_limit_proves_nothing():
    endless = Model.from_arrays([[1, 1]], cost=[1, 2], row_lower=4)
    assert dual_bound(endless, np.array([1.5])) == -math.inf


def test_a_sum_of_sums_takes_its_bounds_from_its_terms():
    model = Model.from_arrays(
        [[1, 2, -1, 0], [0, 0, 3, -1]],
        row_lower=0,
        row_upper=0,
        col_lower=[0, 1, -np.inf, -np.inf],
        col_upper=[1, 2, np.inf, np.inf],
    )
    within = boxed(model)
    assert (within.col_lower.tolist(), within.col_upper.tolist()) == ([0, 1, 2, 6], [1, 2, 5, 15])
