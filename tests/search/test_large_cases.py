"""The large cases agree with the bound and best cost of a separately written model."""

import pytest

import gmsmat
from tests.support import shared

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "gap", "bound", "cost"),
    [
        ("ieee118", 0.001, 7_893_900, 7_902_734),
        ("rts_summer", 0.005, 18_390_944, 18_480_176),
        ("rts_spring", 0.01, 7_527_078, 7_705_811),
    ],
)
def test_cost_and_bound_agree_with_the_reference(name, gap, bound, cost):
    case = gmsmat.load_case(name if name == "ieee118" else shared(f"cases/{name}"))
    result = gmsmat.solve(case, gap=gap)
    assert (result.status, result.violations) == ("optimal", ())
    assert result.objective >= bound
    assert result.bound <= cost


def test_a_binding_nadir_limit_is_kept_on_ieee118():
    case = gmsmat.load_case("ieee118", {"frequency.nadir_max": 0.36})
    result = gmsmat.solve(case, gap=0.005)
    assert (result.status, result.violations) == ("optimal", ())
    assert result.objective > 7_902_734
