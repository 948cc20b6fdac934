"""Stored and limited energy across the seams of the windows."""

import numpy as np
import pytest

import gmsmat
from tests.formulation.random_cases import random_case, random_level, seeds
from tests.search.rolling.test_against_the_optimum import assert_sound, windows_only  # noqa: F401
from tests.support import small_case

pytestmark = pytest.mark.usefixtures("windows_only")


@pytest.mark.parametrize("seed", seeds(2, 16))
def test_the_windows_alone_give_a_verified_plan_and_a_true_bound(seed):
    case, level = random_case(seed, units=(3, 4), hours=(8, 12), stores=True), random_level(seed)
    exact = gmsmat.solve(case, security=level, method="extensive", gap=1e-6, workers=1)
    rolled = gmsmat.solve(case, security=level, window=2 + seed % 3, workers=1 + seed % 2, gap=0.1)
    if exact.status == "infeasible":
        assert rolled.schedule is None
    else:
        assert_sound(rolled, exact)


def seasons(**tables):
    """Ten wet days of low load, and then ten dry ones in which gas must run."""
    hour = np.arange(480)
    load = np.where(hour < 240, 60, 130) + 10 * np.sin(hour * np.pi / 12)
    units = [{"name": "coal", "p_max": 100, "cost": 10}, {"name": "gas", "p_max": 100, "cost": 50}]
    units += tables.pop("units", [])
    return small_case(units, load, profiles={"river": 20.0 * (hour < 240)}, **tables)


LAKE = {"name": "lake", "p_max": 50, "charge_max": 0, "energy_max": 6000, "inflow": "river"}


@pytest.mark.parametrize(
    "tables",
    [
        {"storage": [LAKE | {"initial_energy": 500, "final_energy": 500}]},
        {"storage": [LAKE]},
        {
            "units": [{"name": "hydro", "p_max": 50}],
            "energy_limits": [{"unit": "hydro", "start": 1, "end": 480, "max": 4800}],
        },
    ],
)
def test_the_wet_seasons_water_is_kept_for_the_dry_one(tables):
    result = gmsmat.solve(seasons(**tables), window=48, gap=1e-3)
    # All 4,800 MWh displace gas, which would give 30 MW on average in the dry days.
    least = 10 * (60 + 100) * 240 + 50 * (30 * 240 - 4800)
    assert result.verified
    assert (result.bound, result.objective) == pytest.approx((least, least), rel=1e-3)


@pytest.mark.slow
def test_stretches_side_by_side_meet_at_a_batterys_level_and_resume_from_files(tmp_path):
    battery = {"name": "battery", "p_max": 8, "energy_max": 30, "charge_efficiency": 0.9}
    case = seasons(storage=[battery]).replace(loads=[{"profile": "load", "scale": 0.78}])
    exact = gmsmat.solve(case, method="extensive", gap=0)
    rolled = gmsmat.solve(case, window=12, workers=2, gap=0.05)
    assert_sound(rolled, exact)
    rolled.write(tmp_path / "plan", report=False)
    resumed = gmsmat.solve(case, window=12, workers=2, gap=1e-3, resume=tmp_path / "plan")
    assert_sound(resumed, exact)
    assert resumed.objective == pytest.approx(exact.objective, rel=2e-3)
