"""The jobs' dates of a long case, as a calendar and as a table."""

from functools import partial

from gmsmat.report import calendar_charts
from gmsmat.report.canvas import Chart
from gmsmat.report.section import Section, sheet_names
from gmsmat.report.timeline import by_day
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="calendar">Calendar</h2>
{% if case.jobs %}
{% set starts = result.schedule.starts %}
{% set done = starts > 0 %}
<p>
  {% if done.any() %}
  Work on {{ done.sum() | int | counted("job") }} begins in {{ macros.when(starts[done].min()) }},
  and ends with {{ macros.when((starts + case.jobs.duration)[done].max() - 1) }}.
  {% endif %}
  {% if not done.all() %}The plan skips {{ (starts == 0).sum() | int | counted("job") }}.{% endif %}
</p>
{% else %}
<p>The case has no maintenance jobs.</p>
{% endif %}
{% call macros.figure("out") %}
  The capacity that is out of service, in the hour of each day when it is greatest.
{% endcall %}
{% call macros.figure("jobs") %}Every job, one thin row each.{% endcall %}
{% for name, jobs in sheets.items() %}
{% call macros.figure(name) %}
  {% if "jobs" in charts %}The {{ jobs | length }} jobs that take the most MWh out of service,
  {% else %}The jobs{{ ", continued," if not loop.first }}
  {% endif %}
  in the order in which they start. Beside each bar are its first and last day and the MW it takes.
  The grey strip is the time in which the job is permitted.
{% endcall %}
{% endfor %}
{% if case.jobs %}{{ macros.jobs(result.starts) }}{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case, starts = result.case, schedule.starts
    if not by_day(case):
        return None
    sheets = sheet_names(calendar_charts.sheets(case, starts))
    charts: dict[str, Chart] = {
        name: partial(calendar_charts.calendar, case, starts, jobs) for name, jobs in sheets.items()
    }
    if sum(map(len, sheets.values())) < len(case.jobs):
        charts["jobs"] = partial(calendar_charts.overview, case, starts)
    if (case.jobs.unit >= 0).any() or (case.outages.unit >= 0).any():
        charts["out"] = partial(calendar_charts.capacity_out, case, starts)
    return Section(_TEMPLATE, {"sheets": sheets}, charts, ("calendar", "Calendar"))
