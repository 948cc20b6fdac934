"""The 118-bus week, made infeasible in one way at a time."""

import pytest

import gmsmat

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def week():
    return gmsmat.load_case("ieee118")


def scaled(case, table, column, factor, rows=None):
    """The table with a column multiplied, in all rows or in those given, counted from 1."""
    columns = case.table(table)
    columns[column] = [
        value * factor if rows is None or row in rows else value
        for row, value in enumerate(columns[column], 1)
    ]
    return {table: columns}


def filled(case, table, **values):
    return {table: case.table(table) | values}


CHANGES = {
    "capacity": lambda case: scaled(case, "profiles", "load", 1.7, [89]),
    "min_output": lambda case: (
        filled(case, "units", must_run=True) | scaled(case, "profiles", "load", 0.5, [30])
    ),
    "ramp": lambda case: filled(case, "units", ramp_up=1, ramp_down=1, must_run=True),
    "line": lambda case: scaled(case, "lines", "limit", 0.3),
    "crew": lambda case: filled(case, "maintenance", latest=60, crew=2),
    "window": lambda case: filled(case, "maintenance", latest=60, after=[None, "G10", "G20"]),
    "min_up": lambda case: (
        filled(case, "units", min_up=12)
        | scaled(case, "profiles", "load", 0.09, [87, 91])
        | {"settings": {"disturbance.renewable_share": 0}}
    ),
    "rocof": lambda _: {"settings": {"frequency.rocof_max": 0.25}},
    "nadir": lambda _: {"settings": {"frequency.nadir_max": 0.2}},
    "qss": lambda _: {"settings": {"frequency.qss_max": 0.1}},
}


@pytest.mark.parametrize("kind", CHANGES)
def test_the_first_cause_is_what_was_changed(week, kind):
    result = gmsmat.solve(week.replace(**CHANGES[kind](week)))
    assert (result.status, result.diagnosis[0].kind) == ("infeasible", kind)
