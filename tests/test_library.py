import pytest

import gmsmat


@pytest.mark.parametrize(
    ("call", "further"),
    [
        *((call, []) for call in ("solve", "compare", "make_scenarios")),
        *((call, ["plan"]) for call in ("verify", "read_result", "evaluate", "check_stored")),
        ("read_solution", ["model.sol"]),
    ],
)
def test_a_name_in_place_of_a_case_is_refused_with_the_remedy(call, further):
    with pytest.raises(gmsmat.CaseError, match=r"case is of type str: give gmsmat\.load_case"):
        getattr(gmsmat, call)("six_bus", *further)
