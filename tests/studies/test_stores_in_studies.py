"""Jobs on stores and condensers in risk, dates, request, planning again and the calendar."""

import json

import pytest

import gmsmat
from gmsmat.cli.main import main
from gmsmat.results.icalendar import calendar_bytes
from tests.support import small_case

UNITS = [
    {"name": "A", "p_max": 100, "cost": 10, "forced_outage_rate": 0.1, "inertia": 5},
    {"name": "B", "p_max": 50, "cost": 40, "forced_outage_rate": 0.2},
    {"name": "C", "p_max": 0, "rating": 100, "inertia": 2},
]
STORE = {"name": "S", "p_max": 30, "energy_max": 30, "initial_energy": 30}
LOAD = [120, 70, 90]


def case_with(*owners, store=STORE, load=LOAD, **tables):
    jobs = [{"unit": owner, "duration": 1} for owner in owners]
    return small_case(UNITS, load, storage=[store], maintenance=jobs, **tables)


def test_the_risk_is_given_without_the_stores_and_with_those_in_service():
    case = case_with("S", "C", outages=[{"unit": "S", "start": 3, "end": 3}])
    either, both = 1 - 0.9 * 0.8, 0.1 * 0.2
    free, planned = gmsmat.risk(case), gmsmat.risk(case, {"S": 1, "C": 2})
    assert free.lolh == planned.lolh == pytest.approx(either + 0.1 + 0.1)
    assert free.with_stores.lolp == pytest.approx([0.1, both, 0.1])
    assert planned.with_stores.lolp == pytest.approx([either, both, 0.1])
    assert gmsmat.risk(small_case(UNITS, LOAD)).summary()["with_stores"] is None


def test_availability_counts_and_an_energy_limit_is_noted():
    units = [UNITS[0] | {"availability": "share"}]
    limits = [{"unit": "A", "start": 1, "end": 2, "max": 0}]
    study = gmsmat.risk(
        small_case(units, [60, 60], profiles={"share": [1, 0.5]}, energy_limits=limits)
    )
    assert study.with_jobs.lolp == pytest.approx([0.1, 1]) and "energy limit" in study.notices[0]


def test_the_terminal_the_json_and_the_report_say_how_stores_count(tmp_path, capsys):
    case_with().write(tmp_path / "case")
    assert main(["risk", str(tmp_path / "case"), "--out", str(tmp_path / "risk")]) == 0
    summary = json.loads((tmp_path / "risk/risk.json").read_text())
    assert summary["with_stores"]["lolh"] == pytest.approx(0.1 + 0.02 + 0.1)
    for text in (capsys.readouterr().out, (tmp_path / "risk/report.html").read_text()):
        assert summary["notices"][0] in text and "With stores" in text and "0.22" in text


@pytest.mark.parametrize("objective", ["risk", "reserve"])
@pytest.mark.parametrize("owners", ["SC", "SCB"])
def test_dates_place_jobs_that_take_no_capacity(owners, objective):
    found = gmsmat.dates(case_with(*owners, settings={"maintenance.crew_limit": 1}), objective)
    assert found.verified and found.starts.get("B", 2) == 2
    assert len(set(found.starts.values())) == len(owners)


def test_a_price_on_risk_takes_no_note_of_a_job_on_a_store():
    plain = gmsmat.solve(case_with("S", "C"), gap=0)
    priced = gmsmat.solve(
        case_with("S", "C", settings={"risk.unserved_cost": 2, "risk.lolh_max": 1}), gap=0
    )
    assert priced.objective - plain.objective == pytest.approx(2 * gmsmat.risk(case_with()).eens)


def test_a_request_for_a_store_is_refused_where_the_load_needs_it():
    case = case_with("C", load=[170, 70, 110], store=STORE | {"charge_max": 0})
    answer = gmsmat.request(case, gmsmat.solve(case, gap=0), unit="S", duration=1)
    assert [each.rule for each in answer.candidates] == ["capacity", None, None]
    assert answer.best.verified and answer.best.added_cost == pytest.approx(0, abs=1e-6)


def test_a_request_counts_the_plan_s_job_on_a_condenser():
    settings = {"frequency.rocof_max": 1, "disturbance.fixed": 5}
    case = case_with("C", load=[40] * 3, settings=settings)
    answer = gmsmat.request(case, gmsmat.solve(case, fix={"C": 2}), unit="A", duration=1)
    assert [each.rule for each in answer.candidates] == [None, "rocof", None]


def test_planning_again_keeps_the_dates_when_a_store_is_added():
    case = case_with("S", "C")
    plan = gmsmat.solve(case, fix={"S": 2, "C": 3})
    for again in (case, case.replace(storage=[STORE, STORE | {"name": "T"}])):
        assert gmsmat.solve(again, like=plan, move_cost=1e4).starts == {"S": 2, "C": 3}


def test_the_calendar_gives_a_store_its_mw_and_a_condenser_none():
    text = calendar_bytes(case_with("S", "C", settings={"start": "2027-01-01"}), {"S": 1, "C": 2})
    assert b"30 MW of S are out" in text and b"DESCRIPTION:C is out" in text


def test_dates_and_solve_give_contradicting_rules_the_same_kind():
    tables = {
        "resources": [{"name": "crane", "limit": 1}],
        "needs": [{"job": job, "resource": "crane", "amount": 1} for job in "SC"],
        "blackouts": [{"start": 2, "end": 3}],
    }
    case = case_with("S", "C", **tables)
    kinds = [task(case).diagnosis[0].kind for task in (gmsmat.solve, gmsmat.dates)]
    assert kinds == ["job_rules", "job_rules"]
