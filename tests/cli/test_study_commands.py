import csv
import json
import re

import pytest

import gmsmat
from gmsmat.cli.main import main
from tests.studies.systems import two_dates, windy
from tests.support import contents, small_case


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_dates().write("dates")
    windy().write("windy")
    gmsmat.solve(windy(), security="none").write("plan", report=False)


@pytest.fixture
def run(capsys):
    def command(line):
        status, out = main(line.split()), capsys.readouterr().out
        return status, json.loads(out) if "--json" in line else re.sub(" +", " ", out)

    return command


def test_compare_writes_each_level_and_says_which_dates_are_insecure(run, tmp_path):
    status, text = run("compare dates --out study --no-report")
    assert status == 0
    assert "hydro starts in hour 1 2 2 2" in text
    assert "none insecure 0.00 1,200.00 1,200.00 1 10.00" in text
    assert "none: These dates cannot be made secure" in text
    for level in ("none", "rocof", "nadir", "full"):
        assert run(f"verify dates study/{level}")[0] == 0
    stored = json.loads((tmp_path / "study/comparison.json").read_text())
    assert stored["levels"]["none"]["shortfall"] == {"1": 10}


def test_compare_words_an_unbounded_measure_and_an_infeasible_level(run):
    units = [{"name": "G", "p_max": 10}, {"name": "H", "p_max": 5, "no_load_cost": 9, "inertia": 1}]
    settings = {"disturbance.fixed": 8, "frequency.rocof_max": 0.5}
    small_case(units, [5], settings=settings).write("light")
    _, text = run("compare light")
    assert "RoCoF, worst (Hz/s) *unbounded - - -" in text
    assert re.search(r"rocof: hour 1: .* MW short\. Keep more inertia", text)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("dates --set frequency.rocof_max=0.01", 0),
        ("overloaded", 3),
        ("windy --time-limit 0", 4),
        ("dates --out dates", 2),
        ("dates --out plan", 2),
        ("dates --out study.xlsx", 2),
    ],
)
def test_the_exit_status_of_compare(run, line, status):
    small_case([{"name": "G", "p_max": 10}], [20]).write("overloaded")
    assert run(f"compare {line}")[0] == status


def test_evaluate_finds_failures_and_leaves_the_result_alone(run, tmp_path):
    before = contents(tmp_path / "plan")
    status, summary = run("evaluate windy plan --samples 12 --seed 3 --no-report --json")
    assert (status, summary["samples"], summary["options"]["seed"]) == (0, 12, 3)
    assert contents(tmp_path / "plan") == before | {"evaluation": None}
    with (tmp_path / "plan/evaluation/samples.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert sum(float(row["cost"]) for row in rows) / 12 == pytest.approx(summary["expected_cost"])
    failing = sum(row["rocof_hours"] != "0" for row in rows)
    assert 0 < failing / 12 == pytest.approx(summary["failures"]["rocof"]["share"])
    assert run("evaluate windy plan --out plan")[0] == 2


@pytest.mark.parametrize("source", ["windy", "windy/scenarios.csv"])
def test_evaluate_takes_scenarios_from_a_case_or_a_file(run, source):
    status, text = run(f"evaluate windy plan --scenarios {source} --no-report")
    planned = gmsmat.read_result(windy(), "plan").objective
    assert status == 0
    assert f"Expected cost {planned:,.2f}" in text
    assert "RoCoF exceeds 0.5 Hz/s in" in text


def test_evaluate_writes_nothing_when_it_has_no_plan(run, tmp_path):
    assert run("evaluate windy absent")[0] == 2
    assert not (tmp_path / "absent").exists()


@pytest.mark.slow
@pytest.mark.parametrize("line", ["compare dates", "evaluate windy plan --samples 5"])
def test_a_study_writes_its_report(run, tmp_path, line):
    assert run(f"{line} --out study")[0] == 0
    assert "RoCoF" in (tmp_path / "study/report.html").read_text(encoding="utf-8")
