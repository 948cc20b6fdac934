"""What users stored with commit fa3e48a opens, whole, for ever. record.py wrote these files."""

import json
import shutil
from pathlib import Path

import pytest

import gmsmat
from gmsmat.adapters import Deadline, find_adapter
from gmsmat.cli.main import main
from gmsmat.results.study_folders import read_comparison, read_evaluation

RELEASED = Path(__file__).parent / "released"

TABLES = sorted(path.stem for path in (RELEASED / "case").glob("*.csv"))


def stated(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


SUMMARY = stated("plan/summary.json")
OPTIMUM = pytest.approx(SUMMARY["objective"])


@pytest.fixture(scope="module")
def case():
    return gmsmat.load_case(RELEASED / "case")


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_case_means_what_it_meant(name, case):
    opened = gmsmat.load_case(RELEASED / name)
    assert (opened.warnings, opened.settings) == ((), case.settings)
    assert [opened.table(table) for table in TABLES] == [case.table(table) for table in TABLES]
    assert gmsmat.solve(opened, gap=0).objective == OPTIMUM


def test_a_case_and_a_result_without_additions_are_still_written_as_format_1(case, tmp_path):
    case.write(tmp_path / "case")
    gmsmat.solve(case).write(tmp_path / "plan", report=False)
    assert "format = 1" in (tmp_path / "case/case.toml").read_text()
    assert json.loads((tmp_path / "plan/summary.json").read_text())["format"] == 1


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_a_result_verifies_and_can_be_written_again(name, case, tmp_path):
    result = gmsmat.read_result(case, RELEASED / name)
    assert (result.violations, result.status, result.objective) == ((), "optimal", OPTIMUM)
    assert (result.starts, result.bound) == (SUMMARY["starts"], pytest.approx(SUMMARY["bound"]))
    result.write(tmp_path / "again", report=False)
    assert gmsmat.verify(case, tmp_path / "again") == ()


def test_a_result_kept_as_its_summary_and_hdf5_file_fits_todays_matrices(case, tmp_path):
    for name in ("summary.json", "solution.h5"):
        shutil.copy(RELEASED / "plan" / name, tmp_path)
    assert gmsmat.check_stored(case, tmp_path).problems == ()


def test_a_comparison_keeps_its_plans_and_verdicts(case):
    levels = read_comparison(case, RELEASED / "comparison").levels
    then = stated("comparison/comparison.json")["levels"]
    assert list(levels) == list(then) == ["none", "rocof", "nadir", "full"]
    for name, level in levels.items():
        assert (level.result.violations, level.verdict) == ((), then[name]["verdict"])
        assert level.result.objective == pytest.approx(then[name]["objective"])


def test_an_evaluation_keeps_its_figures(case):
    evaluation = read_evaluation(case, RELEASED / "evaluation")
    then = stated("evaluation/evaluation.json")
    assert evaluation.expected_cost == pytest.approx(then["expected_cost"])
    assert evaluation.secure_share == pytest.approx(then["secure_share"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plan", "comparison", "evaluation"])
def test_a_folder_can_be_reported(name, tmp_path):
    folder = shutil.copytree(RELEASED / name, tmp_path / name)
    assert main(["report", str(RELEASED / "case"), str(folder)]) == 0
    assert "released" in (folder / "report.html").read_text(encoding="utf-8")


def test_an_exported_model_opens_and_has_the_same_optimum():
    model = gmsmat.read_model(RELEASED / "model.h5")
    assert model.cols.axes("on")["unit"] == ("Süd 2", "gas", "oil, old")
    assert find_adapter("highs")(model).solve(Deadline()).objective == OPTIMUM


@pytest.mark.parametrize("network", ["shift_factors", "angles"])
def test_another_solvers_answer_to_an_export_is_still_recognised(network, case):
    result = gmsmat.read_solution(case, RELEASED / f"{network}.sol")
    assert (result.violations, result.objective) == ((), OPTIMUM)
