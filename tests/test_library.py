import pytest

import gmsmat
from tests.support import small_case


@pytest.mark.parametrize(
    ("call", "further"),
    [
        *((call, []) for call in ("build", "solve", "compare", "make_scenarios")),
        *((call, ["plan"]) for call in ("verify", "read_result", "evaluate", "check_stored")),
        ("read_solution", ["model.sol"]),
    ],
)
def test_a_name_in_place_of_a_case_is_refused_with_the_remedy(call, further):
    with pytest.raises(gmsmat.CaseError, match=r"case is of type str: give gmsmat\.load_case"):
        getattr(gmsmat, call)("six_bus", *further)


def test_fixed_starts_spelled_as_on_the_command_line_are_refused():
    with pytest.raises(gmsmat.CaseError, match="fix is 'G=1': give start hours by job"):
        gmsmat.build(small_case([{"name": "G", "p_max": 10}], [5]), fix="G=1")
