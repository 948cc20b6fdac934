from dataclasses import replace

import numpy as np
import pytest

from gmsmat import CaseError
from gmsmat.matrix import BOUNDS, Model

MODEL = Model.from_arrays(
    [[1, 1]], cost=[2, 3], row_lower=1, row_upper=6, col_upper=5, integrality=[1, 0], offset=4
)


@pytest.mark.parametrize(
    ("values", "violation"),
    [([1, 1], 0), ([0, 0.25], 0.75), ([4, 4], 2), ([3, -1], 1), ([0, 5.5], 0.5), ([1.25, 1], 0.25)],
)
def test_violation_is_the_worst_of_rows_bounds_and_integrality(values, violation):
    assert MODEL.violation(np.array(values)) == violation


def test_the_objective_includes_the_offset():
    assert MODEL.objective(np.array([1, 10])) == 2 + 30 + 4


@pytest.mark.parametrize("name", ["A", "cost", "offset", "integrality", *BOUNDS])
def test_the_fingerprint_depends_on_every_part(name):
    changed = MODEL.A * 2 if name == "A" else getattr(MODEL, name) + 1
    assert replace(MODEL, **{name: changed}).fingerprint() != MODEL.fingerprint()


def test_the_fingerprint_ignores_rounding_noise():
    assert replace(MODEL, A=MODEL.A * (1 + 1e-14)).fingerprint() == MODEL.fingerprint()


@pytest.mark.parametrize(
    ("matrix", "arrays", "message"),
    [
        ([1, 2], {}, "A must be a two-dimensional"),
        ([[np.nan]], {}, "finite"),
        ([["a"]], {}, "A must be a matrix of numbers"),
        ([[1, 2]], {"cost": [1, 2, 3]}, "cost must be numbers that fit"),
    ],
)
def test_bad_arrays_are_refused_by_name(matrix, arrays, message):
    with pytest.raises(CaseError, match=message):
        Model.from_arrays(matrix, **arrays)
