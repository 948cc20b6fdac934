"""Which units run on which days of a long case."""

from functools import partial

import numpy as np

from gmsmat.report import schedule_charts
from gmsmat.report.section import Section
from gmsmat.report.timeline import by_day
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="units">Which units run</h2>
{% call macros.figure("commitment") %}
  The commitment, from the largest unit down. Each step is a day, and the darker it is, the more of
  the day the unit runs.
  {% if units | length < case.units | length %}
  Of {{ case.units | length | counted("unit") }}, the {{ units | length }} largest are drawn;
  commitment.csv has them all.
  {% endif %}
{% endcall %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case = result.case
    if not by_day(case):
        return None
    units = np.argsort(-schedule_charts.unit_sizes(case), kind="stable")[
        : schedule_charts.ROWS_PER_SHEET
    ]
    charts = {"commitment": partial(schedule_charts.plan, case, {"Units": schedule}, units)}
    return Section(_TEMPLATE, {"units": units}, charts, ("units", "Units"))
