from dataclasses import replace

import pytest

from gmsmat.adapters import conformance, find_adapter
from gmsmat.adapters.conformance import CHECKS

each_check = pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)


@each_check
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_built_in_adapter_conforms_in_silence(solver, check, capfd):
    check(find_adapter(solver))
    assert capfd.readouterr() == ("", "")
