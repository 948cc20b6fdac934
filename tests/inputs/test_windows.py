"""Windows of a case, altered copies, and the digest that tells cases apart."""

import pickle
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gmsmat import load_case
from gmsmat.inputs.windows import altered, window_of

OUTAGES = {"unit": ["G1", "G2", "G3"], "start": [20, 30, 90], "end": [26, 31, 99], "forced": True}


@pytest.fixture(scope="module")
def case():
    return load_case("six_bus", {"start": "2026-03-04"}).replace(outages=OUTAGES)


def test_a_window_has_the_cases_own_hours(case):
    window = pickle.loads(pickle.dumps(window_of(case, 24, 48)))
    for name in ("power_loss", "capacity", "unavailable", "tripped", "spinning", "total_demand"):
        assert np.array_equal(getattr(window, name), getattr(case, name)[..., 24:48])
    assert np.array_equal(window.available(), case.available()[..., 24:48])
    assert (len(window.jobs), len(window.outages), window.start) == (0, 2, datetime(2026, 3, 5))
    assert not window.units.initial_hours.any()
    assert window_of(case, 0, 24).units is case.units
    assert len(pickle.dumps(window_of(case, 24, 48))) < len(pickle.dumps(case)) / 5


def test_an_altered_case_works_out_its_values_again(case):
    assert case.capacity[0, 0] == case.units.p_max[0]
    doubled = altered(case, units=replace(case.units, p_max=2 * case.units.p_max))
    assert doubled.capacity[0, 0] == 2 * case.units.p_max[0]
    assert doubled.digest != case.digest


def test_the_digest_follows_the_meaning_alone(case, tmp_path):
    case.write(tmp_path / "other.xlsx")
    assert load_case(tmp_path / "other.xlsx", {"name": "other"}).digest == case.digest
    changed = [
        case.replace(outages=OUTAGES | {"forced": False}),
        case.replace(settings={"reserve.spinning": 1}),
        case.replace(settings={"start": "2026-03-05"}),
        case.with_scenarios(replace(case.scenarios, values=case.scenarios.values / 2)),
    ]
    assert len({case.digest, *(other.digest for other in changed)}) == 5
