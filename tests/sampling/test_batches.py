"""Sampling a few scenarios at a time."""

from itertools import repeat

import numpy as np

from gmsmat import load_case
from gmsmat.sampling.monte_carlo import sample_batches, sample_scenarios


def test_batches_hold_the_same_samples_as_one_draw():
    case = load_case("six_bus")
    batches = list(sample_batches(case, 7, 3, repeat(3)))
    assert [batch.name for batch in batches] == [("1", "2", "3"), ("4", "5", "6"), ("7",)]
    whole = sample_scenarios(case, 7, 3)
    assert np.array_equal(np.concatenate([batch.values for batch in batches]), whole.values)
