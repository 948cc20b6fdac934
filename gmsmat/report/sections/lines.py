"""The lines that are loaded most, and the links."""

from functools import partial

from gmsmat.report import energy_charts, schedule_charts
from gmsmat.report.canvas import Chart
from gmsmat.report.congestion import congestion_of
from gmsmat.report.section import Section
from gmsmat.results.energy_use import link_use
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

# The table and the chart of the links each take about half a printed page.
_LINKS_LISTED, _LINKS_DRAWN = 20, 4

_TEMPLATE = """
<h2 id="network">{{ "Congested lines" if not case.links else "Lines and links" if case.lines
  else "Links" }}</h2>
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
{% elif case.lines %}
<p>No line has a limit.</p>
{% endif %}
{% if case.links %}
{% call macros.table(["Link", "From bus", "To bus", "#Limit (MW)", "#Back (MW)", "#Sent (MWh)",
  "#Sent back (MWh)", "#Hours at a limit"]) %}
  {% for use in link_use %}
  <tr>
    <th>{{ case.links.name[use.link] }}</th>
    <td>{{ case.buses[case.links.from_bus[use.link]] }}</td>
    <td>{{ case.buses[case.links.to_bus[use.link]] }}</td>
    {% for value in (case.links.limit[use.link], case.links.reverse_limit[use.link], use.sent,
      use.returned) %}
    <td class="n">{{ value | number(1) }}</td>
    {% endfor %}
    <td class="n">{{ use.full | number }}</td>
  </tr>
  {% endfor %}
{% endcall %}
{% if link_use | length < case.links | length %}
<p>These are the busiest; flows.csv has all {{ case.links | length | counted("link") }}.</p>
{% endif %}
{% call macros.figure("links") %}
  The flow of the busiest links, positive from the first bus to the second, with its range over the
  scenarios{{ " and the day" if by_day }}.
{% endcall %}
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case = result.case
    if not case.has_network:
        return None
    charts: dict[str, Chart] = {}
    if (congestion := congestion_of(case, schedule)) and congestion.count:
        charts["lines"] = partial(schedule_charts.lines, case, congestion)
    if used := link_use(case, schedule)[:_LINKS_LISTED]:
        drawn = [use.link for use in used[:_LINKS_DRAWN]]
        charts["links"] = partial(energy_charts.links, case, schedule, drawn)
    facts = {"congestion": congestion, "link_use": used}
    return Section(_TEMPLATE, facts, charts, ("network", "Lines"))
