"""The lines that are loaded most."""

from functools import partial

from gmsmat.report import schedule_charts
from gmsmat.report.canvas import Chart
from gmsmat.report.congestion import congestion_of
from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="network">Congested lines</h2>
{% if congestion %}
<p>
  {% if congestion.count %}
  {{ congestion.count | counted("line") }} of {{ case.lines | length | number }} {{ "reaches its" if
    congestion.count == 1 else "reach their" }}
  limit in at least one scenario.
  {% else %}No line reaches its limit.
  {% endif %}
  These are the most heavily loaded.
</p>
{% call macros.table(["Line", "From bus", "To bus", "#Limit (MW)", "#Highest loading",
  "#Hours at the limit"]) %}
  {% for line in congestion.lines %}
  <tr>
    <th>{{ case.lines.name[line] }}</th>
    <td>{{ case.buses[case.lines.from_bus[line]] }}</td>
    <td>{{ case.buses[case.lines.to_bus[line]] }}</td>
    <td class="n">{{ case.lines.limit[line] | number(1) }}</td>
    <td class="n">{{ (100 * congestion.loading[loop.index0].max()) | number(1) }}%</td>
    <td class="n">{{ congestion.hours[loop.index0] | number }}</td>
  </tr>
  {% endfor %}
{% endcall %}
{% call macros.figure("lines") %}Each line's largest flow over the scenarios, in either direction,
  against its limit.{% endcall %}
{% else %}
<p>No line has a limit.</p>
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case = result.case
    if not len(case.lines):
        return None
    charts: dict[str, Chart] = {}
    if (congestion := congestion_of(case, schedule)) and congestion.count:
        charts["lines"] = partial(schedule_charts.lines, case, congestion)
    return Section(_TEMPLATE, {"congestion": congestion}, charts, ("network", "Lines"))
