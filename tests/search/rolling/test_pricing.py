"""The bound from windows' prices, against the LP of all their hours at once."""

import pytest

import gmsmat
from gmsmat.adapters import Deadline, find_adapter
from gmsmat.inputs.windows import window_of
from gmsmat.matrix.restriction import relaxed


@pytest.mark.parametrize("secure", [False, True])
def test_the_windows_prove_as_much_as_one_lp(secure):
    settings = {"disturbance.unit_trip": secure, "frequency.saturation": secure}
    case = window_of(gmsmat.load_case("example_year", settings), 2400, 2448)
    whole = find_adapter("highs")(relaxed(gmsmat.build(case))).solve(Deadline())
    result = gmsmat.solve(case, window=16, gap=0.5, workers=1)
    assert 0.998 * whole.objective <= result.bound <= result.objective
