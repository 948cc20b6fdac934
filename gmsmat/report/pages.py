"""What each kind of report shows: the facts for its template, and its charts by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from gmsmat.arrays import Ints
from gmsmat.inputs.case import Case
from gmsmat.report import cost_charts, frequency_charts, schedule_charts
from gmsmat.report.canvas import Chart
from gmsmat.report.congestion import congestion_of
from gmsmat.report.margins import margins_of
from gmsmat.report.response import response_of
from gmsmat.report.timeline import by_day
from gmsmat.results.comparison import ComparisonData
from gmsmat.results.evaluation import CONFIDENCE, SHORTAGES, EvaluationData
from gmsmat.results.result import ResultData
from gmsmat.schedule.frequency import MEASURES, measure, measure_scenarios

# The four levels' commitments fit on one page for up to this many units.
_MOST_COMPARED_UNITS = 12


@dataclass(frozen=True)
class Page:
    """A chart that would have nothing to show is left out."""

    template: str
    facts: Mapping[str, Any]
    charts: Mapping[str, Chart]


def page_of(subject: ResultData | ComparisonData | EvaluationData) -> Page:
    if isinstance(subject, ComparisonData):
        page = _comparison_page(subject)
    elif isinstance(subject, EvaluationData):
        page = _evaluation_page(subject)
    else:
        page = _result_page(subject)
    common = {"case": subject.case, "by_day": by_day(subject.case), "measures": MEASURES}
    return Page(page.template, {**common, **page.facts}, page.charts)


def _result_page(result: ResultData) -> Page:
    case, schedule = result.case, result.schedule
    facts: dict[str, Any] = {"result": result}
    charts: dict[str, Chart] = {}
    costs = (cost for step in result.history for cost in (step.objective, step.bound))
    if any(math.isfinite(cost) for cost in costs if cost is not None):
        charts["convergence"] = partial(cost_charts.convergence, result.history)
    if schedule is None:
        return Page("no_schedule.html", facts, charts)

    sheets = schedule_charts.sheets(case)
    facts["sheets"] = {f"plan-{n}" if n > 1 else "plan": u for n, u in enumerate(sheets, 1)}
    for name, units in facts["sheets"].items():
        charts[name] = partial(schedule_charts.plan, case, {"Units": schedule}, units)
    charts["power"] = partial(schedule_charts.power, case, schedule)
    if (congestion := congestion_of(case, schedule)) and congestion.count:
        charts["lines"] = partial(schedule_charts.lines, case, congestion)
    facts |= {"congestion": congestion, "margins": {}, "response": None}
    if case.worst_loss.any():
        measures = measure(case, schedule)
        facts["margins"] = margins = margins_of(result, measures)
        titled = {t.title: t for t in frequency_charts.tracks(case, measures, margins).values()}
        charts["frequency"] = partial(frequency_charts.hourly, case, titled, alike=False)
        if response := response_of(case, schedule, measure_scenarios(case, schedule)):
            facts["response"] = response
            charts["response"] = partial(frequency_charts.response, case, response)
    return Page("result.html", facts, charts)


def _comparison_page(comparison: ComparisonData) -> Page:
    case, levels = comparison.case, comparison.levels.items()
    schedules = {n: level.result.schedule for n, level in levels if level.result.schedule}
    charts: dict[str, Chart] = {}
    if schedules:
        titled = {f"Level {name}": schedule for name, schedule in schedules.items()}
        charts["plan"] = partial(schedule_charts.plan, case, titled, _compared_units(case))
        charts["costs"] = partial(cost_charts.by_level, comparison)
    if uncovered := {
        f"Left uncovered with the dates of level {name} (MW)": level.secured.schedule.shortfall
        for name, level in levels
        if level.shortfall and level.secured and level.secured.schedule
    }:
        charts["shortfall"] = partial(frequency_charts.lapses, case, uncovered)

    margins, tracks = {}, {}
    for name, schedule in schedules.items() if case.worst_loss.any() else ():
        measures = measure(case, schedule)
        margins[name] = margins_of(comparison.levels[name].result, measures)
        tracks[name] = frequency_charts.tracks(case, measures, margins[name])
    for kind in next(iter(tracks.values()), ()):
        rows = {f"{own[kind].title}, level {name}": own[kind] for name, own in tracks.items()}
        charts[kind] = partial(frequency_charts.hourly, case, rows, alike=True)
    if any(margin.limited for own in margins.values() for margin in own.values()):
        charts["margins"] = partial(frequency_charts.worst_margins, margins)
    return Page("comparison.html", {"comparison": comparison, "margins": margins}, charts)


def _compared_units(case: Case) -> Ints:
    """The whole of a small fleet. Of a large one, units that have jobs, if any have."""
    units = schedule_charts.sheets(case)[0]
    if len(units) > _MOST_COMPARED_UNITS and len(case.jobs):
        units = units[: len(set(case.jobs.unit))]
    return units[:_MOST_COMPARED_UNITS]


def _evaluation_page(evaluation: EvaluationData) -> Page:
    charts: dict[str, Chart] = {"costs": partial(cost_charts.distribution, evaluation)}
    failures = evaluation.failures
    shortages = {SHORTAGES[name]: s for name, s in evaluation.shortages.items() if s.hours}
    shares = {
        **{
            f"{MEASURES[n][0]} exceeds its limit": f.by_hour for n, f in failures.items() if f.hours
        },
        **{words: shortage.by_hour for words, shortage in shortages.items()},
    }
    if titled := {f"{words} (% of samples)": 100 * share for words, share in shares.items()}:
        charts["failures"] = partial(frequency_charts.lapses, evaluation.case, titled)
    if evaluation.disturbance.any():
        charts["frequency"] = partial(frequency_charts.sampled, evaluation)
    facts = {"failures": failures, "shortages": shortages, "confidence": CONFIDENCE}
    return Page("evaluation.html", {"evaluation": evaluation, **facts}, charts)
