"""The same case in any currency and at any size has the same plan."""

import pytest

import gmsmat
from gmsmat.inputs.schema import SETTINGS, TABLES
from tests.formulation.random_cases import random_case, random_level, seeds

FACTORS = [(1, 1e-10), (1e-3, 1), (1e3, 1e8), (1e-3, 1e-10), (1, 1e7), (1e3, 1)]
POWERS = ("MW", "MW/h", "MVA")


def rescaled(case, power, cost):
    """The case as a user would type it in other units."""
    factors = {
        **dict.fromkeys(POWERS, power),
        **dict.fromkeys(("cost", "cost/h"), cost),
        **dict.fromkeys(("cost/MWh", "cost/MW/h"), cost / power),
    }

    def times(value, column):
        plain = value is None or isinstance(value, str) or column.unit not in factors
        return value if plain else value * factors[column.unit]

    tables = {name: case.table(name) for name in TABLES}
    for name, table in tables.items():
        for column in TABLES[name].columns:
            if column.name in table:
                table[column.name] = [times(value, column) for value in table[column.name]]
    tables["profiles"]["headroom"] = [mw * power for mw in tables["profiles"]["headroom"]]
    settings = {"network.base_mva": 100, **case.settings}
    settings = {key: times(value, SETTINGS[key]) for key, value in settings.items()}
    return gmsmat.Case(
        settings=settings, **{name: table for name, table in tables.items() if table}
    )


@pytest.mark.parametrize("seed", seeds(6, 36))
def test_a_rescaled_case_has_the_rescaled_optimum(seed, tmp_path):
    case, (power, cost) = random_case(seed), FACTORS[seed % len(FACTORS)]
    options = {"security": random_level(seed), "gap": 1e-6}
    method = ("extensive", "benders", "rolling")[seed // len(FACTORS) % 3]
    plain = gmsmat.solve(case, method="extensive", **options)
    other = rescaled(case, power, cost)
    result = gmsmat.solve(other, method=method, **options)
    assert result.status == plain.status
    if plain.status == "optimal":
        assert result.objective / cost == pytest.approx(plain.objective, rel=1e-5)
        assert result.bound / cost <= plain.objective + 1e-6 * abs(plain.objective)
        result.write(tmp_path, report=False)
        assert gmsmat.verify(other, tmp_path) == ()


def test_a_callers_own_model_is_scaled_too():
    case = gmsmat.Case(
        units={
            "name": ["dear", "cheap"],
            "p_max": 100,
            "cost": [11e-9, 1e-9],
            "no_load_cost": 1e-9,
        },
        profiles={"hour": [1, 2], "load": [80, 40]},
        loads={"profile": ["load"]},
    )
    result = gmsmat.solve(case, model=gmsmat.build(case))
    assert (result.objective * 1e9, result.bound * 1e9) == pytest.approx((122, 122))
