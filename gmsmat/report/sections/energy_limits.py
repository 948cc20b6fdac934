"""The energy that limited units give, against what they may."""

from gmsmat.report.section import Section
from gmsmat.results.energy_use import limit_use
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="energy-limits">Energy limits</h2>
<p>
  The plan reaches {{ limit_use | selectattr("reached") | list | length | number }} of
  {{ limit_use | length | counted("energy limit") }} in at least one scenario. What is used is the
  expected output in the limit's hours.
</p>
{% call macros.folded("All " ~ limit_use | length | counted("limit") ~ " as a table",
  limit_use | length) %}
{% call macros.table(["Unit", "When", "#At least (MWh)", "#At most (MWh)", "#Used (MWh)",
  "#Of the most", "Reaches"]) %}
  {% for use in limit_use %}
  <tr>
    <th>{{ use.unit }}</th>
    <td class="whole">{{ use.hours | days(case) if by_day else use.hours | hours }}</td>
    {% for value in (use.min, use.max, use.used) %}
    <td class="n">{{ (value if value is finite else none) | number(1) }}</td>
    {% endfor %}
    <td class="n">{{ (100 * use.used / use.max) | number(1) ~ "%" if use.max is finite and
      use.max > 0 else "–" }}</td>
    <td>{{ "its " ~ use.reached if use.reached else "neither" }}</td>
  </tr>
  {% endfor %}
{% endcall %}
{% endcall %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    if not (used := limit_use(result.case, schedule)):
        return None
    return Section(_TEMPLATE, {"limit_use": used}, {}, ("energy-limits", "Energy limits"))
