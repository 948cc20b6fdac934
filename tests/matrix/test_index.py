import numpy as np
import pytest

from gmsmat import CaseError
from gmsmat.matrix import Builder


@pytest.fixture
def cols():
    builder = Builder()
    builder.add_cols("total", {})
    builder.add_cols("on", {"unit": ["1", "01"], "hour": [1, 2]}, where=[[1, 0], [1, 1]])
    return builder.build().cols


def test_labels_and_positions_are_inverse(cols):
    labels = [("total", ()), ("on", ("1", 1)), ("on", ("01", 1)), ("on", ("01", 2))]
    assert [cols.label(position) for position in range(4)] == labels
    assert [cols.position(name, *cell) for name, cell in labels] == [0, 1, 2, 3]


def test_a_vector_is_gathered_by_family_with_zero_in_absent_cells(cols):
    gathered = cols.gather(np.array([5.0, 6, 7, 8]))
    assert (gathered["total"], gathered["on"].tolist()) == (5, [[6, 0], [7, 8]])


def test_positions_know_their_place_along_an_axis(cols):
    assert cols.along("hour", 4).tolist() == [-1, 0, 0, 1]


@pytest.mark.parametrize(
    ("lookup", "message"),
    [
        (lambda cols: cols.position("off"), "choose from total, on"),
        (lambda cols: cols.position("on", "1"), "one label for each of: unit, hour"),
        (lambda cols: cols.position("on", 1, 1), "has no unit 1"),
        (lambda cols: cols.position("on", "1", 2), "holds -1"),
        (lambda cols: cols.label(-1), "outside the model"),
        (lambda cols: cols.label(4), "outside the model"),
    ],
)
def test_a_wrong_lookup_says_what_there_is(cols, lookup, message):
    with pytest.raises(CaseError, match=message):
        lookup(cols)
