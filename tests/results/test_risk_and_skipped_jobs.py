import json

import pytest

import gmsmat
from tests.support import small_case

UNITS = [{"name": name, "p_max": 100, "cost": 10, "forced_outage_rate": 0.1} for name in "AB"]


def town(*more, **settings):
    jobs = [{"unit": "A", "duration": 1}, *more]
    return small_case(UNITS, [150, 80], maintenance=jobs, settings=settings)


def test_a_plan_states_its_risk_and_a_false_figure_fails_verification(tmp_path):
    gmsmat.solve(town()).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    eens = 0.18 * 50 + 0.01 * 150 + 0.1 * 80
    assert summary["risk"] == pytest.approx({"lolh": 0.19 + 0.1, "lole": 0.19, "eens": eens})
    assert "18.5" in (tmp_path / "report.html").read_text().partition('id="loss-of-load"')[2]
    assert not gmsmat.verify(town(), tmp_path)
    summary["risk"]["eens"] = 18
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert [each.rule for each in gmsmat.verify(town(), tmp_path)] == ["stated_risk"]


def test_a_dated_plan_has_a_calendar_which_the_next_plan_does_not_inherit(tmp_path):
    gmsmat.solve(town(start="2027-03-01T00:00")).write(tmp_path, report=False)
    assert "DTSTART:20270301T010000" in (tmp_path / "maintenance.ics").read_text()
    gmsmat.solve(town()).write(tmp_path, report=False)
    assert not (tmp_path / "maintenance.ics").exists()
