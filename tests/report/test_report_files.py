import json
import os
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.image import imread

import gmsmat
from gmsmat import report
from gmsmat.cli.main import main
from tests.report.subjects import compared, evaluated, planned
from tests.results.plans import result_of, steady, system
from tests.support import ROOT


@pytest.fixture
def simple():
    case = system(names=("<b>x</b>", "$a_1$", "C"))
    return result_of(case, steady(case))


def run_report(capsys, folder, subject, *words):
    subject.case.write(folder / "case")
    subject.write(folder / "out", report=False)
    status = main(["report", str(folder / "case"), str(folder / "out"), "--json", *words])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("make", "kind"),
    [(planned, "Maintenance plan"), (compared, "levels compared"), (evaluated, "put to the test")],
)
def test_the_command_redraws_each_kind_of_folder(capsys, tmp_path, make, kind):
    status, answer = run_report(capsys, tmp_path, make())
    assert (status, answer["report"]) == (0, str(tmp_path / "out" / "report.html"))
    assert kind in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_command_saves_figures_at_300_dots_to_the_inch(capsys, tmp_path, simple):
    _, answer = run_report(capsys, tmp_path, simple, "--figures", str(tmp_path), "--format", "png")
    assert answer["figures"] == [str(tmp_path / "plan.png"), str(tmp_path / "power.png")]
    assert imread(tmp_path / "plan.png").shape[1] == 9 * 300


def test_the_command_ends_with_status_1_for_a_plan_that_fails_verification(
    capsys, tmp_path, simple
):
    assert run_report(capsys, tmp_path, simple, "--set", "reserve.spinning=5")[0] == 1
    assert "fails verification" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--format", "png"], "--figures"), (["--figures", "out/summary.json"], "cannot write")],
)
def test_wrong_usage_writes_nothing(capsys, tmp_path, monkeypatch, simple, words, message):
    monkeypatch.chdir(tmp_path)
    status, answer = run_report(capsys, tmp_path, simple, *words)
    assert status == 2
    assert message in answer["error"]
    assert not (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("damage", [{"objective": "x"}, {"starts": [1]}, {"starts": {"C": 10**30}}])
def test_an_evaluation_whose_plan_is_damaged_is_refused(capsys, tmp_path, damage):
    evaluation = evaluated()
    status, answer = run_report(
        capsys, tmp_path, replace(evaluation, plan=evaluation.plan | damage)
    )
    assert status == 2
    assert "evaluation.json: is damaged" in answer["error"]


def test_saved_figures_ignore_and_keep_the_callers_matplotlib_settings(tmp_path, simple):
    plain = gmsmat.save_figures(simple, tmp_path / "plain")[0]
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "svg.fonttype": "path"}):
        before = matplotlib.rcParams.copy()
        styled = gmsmat.save_figures(simple, tmp_path / "styled")[0]
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert styled.read_bytes() == plain.read_bytes()
    assert {"<b>x</b>", "$a_1$"} <= set(ElementTree.parse(styled).getroot().itertext())


def test_an_unknown_format_is_refused(tmp_path, simple):
    with pytest.raises(gmsmat.CaseError, match="choose from svg, png"):
        gmsmat.save_figures(simple, tmp_path, format="bmp")


def test_a_report_can_have_any_name(tmp_path, simple):
    path = gmsmat.write_report(simple, tmp_path / "new" / "week.html")
    assert list((tmp_path / "new").iterdir()) == [path]
    assert path.read_text(encoding="utf-8") == report.render(simple)


@pytest.mark.slow
def test_a_first_report_prints_nothing_and_leaves_pyplot_alone(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import sys; from tests.report.subjects import Report, planned; "
        "Report(planned()); sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    homeless = os.environ | {"MPLCONFIGDIR": str(tmp_path / "file" / "none")}
    ran = subprocess.run([sys.executable, "-c", code], env=homeless, capture_output=True, cwd=ROOT)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, b"", b"")


def test_solve_writes_the_report(tmp_path, simple):
    simple.case.write(tmp_path / "case")
    assert main(["solve", str(tmp_path / "case"), "--out", str(tmp_path / "out")]) == 0
    assert "This plan is verified" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
