from dataclasses import replace

from gmsmat.results.comparison import Level
from gmsmat.studies.outcomes import Comparison, Result
from tests.report.subjects import Report, compared, evaluated, limited


def test_a_comparison_names_the_best_dates_and_sets_the_levels_side_by_side():
    report = Report(compared(names=("A", "B", "<b>x</b>")))
    assert "The dates of level rocof give the cheapest secure plan, at 8,264.00" in report.text
    assert "2.50 MW of the disturbance is left uncovered in hour 3" in report.text
    assert "Job none rocof <b>x</b> 2–3 4–5" in report.text
    ranked = "rocof 14 0 8,250 0 0 8,264 secure none 14 0 8,250 0 0 8,264 insecure"
    assert ranked in report.text
    assert list(report.figures) == [
        "plan",
        "costs",
        "shortfall",
        "margins",
        "inertia",
        "nadir",
        "qss",
    ]
    assert report.figures["margins"].count("−44.4%") == 2
    assert "b" not in report.tags


def test_a_comparison_without_any_plan_says_so():
    case = limited()
    levels = {"none": Level(Result(case, "infeasible", {"security": "none"}))}
    report = Report(Comparison(case, levels, {}, interrupted=True))
    assert "No level's dates are shown to be secure" in report.text
    assert "No schedule keeps every rule at this level" in report.text
    assert "interrupted" in report.text
    assert not report.figures


def test_an_evaluation_says_how_often_and_when_a_limit_fails():
    report = Report(evaluated())
    assert "breaks a frequency limit in 25.0% of 4 samples" in report.text
    # 250 ± 3.182·129.1/√4, by Student's table.
    assert "250.00, and with 95% confidence between 45 and 455" in report.text
    assert "Nadir (Hz) 0.500 0.900 25.0% 0.25 hour 5, in 25.0%" in report.text
    assert list(report.figures) == ["failures", "frequency", "costs"]


def test_an_evaluation_of_one_sound_sample_has_no_interval(recwarn):
    report = Report(evaluated(costs=[240.0], nadir=0.2))
    assert "holds in every hour of 1 sample." in report.text
    assert "confidence" not in report.text
    assert "failures" not in report.figures
    assert not recwarn


def test_load_that_is_not_served_comes_before_anything_else():
    evaluation = evaluated(nadir=float("inf"))
    unserved = evaluation.short["unserved"].copy()
    unserved[0, 1] = 8
    text = Report(replace(evaluation, short={**evaluation.short, "unserved": unserved})).text
    assert text.startswith("Load is not served in 25.0% of the samples (hour 2), by up to 8.00 MW")
    assert "2.000 MWh of load is not served" in text
    assert "Nadir (Hz) 0.500 unbounded" in text
