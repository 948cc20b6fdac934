"""The load, the renewable power, and what serves the load."""

from functools import partial

from gmsmat.report import schedule_charts
from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="dispatch">Load and dispatch</h2>
{% call macros.figure("power") %}
  Above, the load and the renewable power available; below, what serves the load. Bold lines and
  areas are expected values over the scenarios{% if by_day %}, averaged by the day{% endif %}.
  {% if case.stores %}What the stores charge is drawn below zero.{% endif %}
{% endcall %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    charts = {"power": partial(schedule_charts.power, result.case, schedule)}
    return Section(_TEMPLATE, {}, charts, ("dispatch", "Dispatch"))
