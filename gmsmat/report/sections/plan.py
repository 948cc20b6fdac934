"""The jobs' dates and the commitment of a short case."""

from functools import partial

from gmsmat.report import schedule_charts
from gmsmat.report.section import Section, sheet_names
from gmsmat.report.timeline import by_day
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2>The plan</h2>
{% if case.jobs %}
{% set starts = result.schedule.starts %}
{% set done = starts > 0 %}
{% set moves = (starts - case.jobs.preferred_start)[done].tolist() | select("finite") | list %}
<p>
  {% if done.any() %}
  Work begins in {{ macros.when(starts[done].min()) }}, on
    {{ case.job_owners[starts.tolist().index(starts[done].min())] }},
  and is all done by the end of hour {{ (starts + case.jobs.duration)[done].max() - 1 }}.
  {% endif %}
  {% if not done.all() %}The plan skips {{ (starts == 0).sum() | int | counted("job") }}.{% endif %}
  {% if moves | select | list %}The plan moves {{ moves | select | list | length | counted("job") }}
    from the preferred start.
  {% elif moves %}Every preferred start is kept.
  {% endif %}
</p>
{{ macros.jobs(result.starts) }}
{% else %}
<p>The case has no maintenance jobs.</p>
{% endif %}
{% for name, units in sheets.items() %}
{% call macros.figure(name) %}
  Maintenance and commitment, the same in every scenario. Where its row is pale, a unit is off.
  {% if units | length < case.units | length %}
  Of {{ case.units | length | counted("unit") }}, those with jobs are drawn, then the largest;
  commitment.csv has them all.
  {% endif %}
{% endcall %}
{% endfor %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case = result.case
    if by_day(case):
        return None
    sheets = sheet_names(schedule_charts.sheets(case))
    charts = {
        name: partial(schedule_charts.plan, case, {"Units": schedule}, units, stores=name == "plan")
        for name, units in sheets.items()
    }
    return Section(_TEMPLATE, {"sheets": sheets}, charts)
