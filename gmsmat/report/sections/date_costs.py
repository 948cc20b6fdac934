"""What each job's dates are estimated to cost, where the method has estimated it."""

from functools import partial

from gmsmat.report import calendar_charts
from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

# A few large units make up most of the cost, and the table has the others.
_MOST_DRAWN = 20

_TEMPLATE = """
<h2 id="date-costs">What the dates cost</h2>
<p>
  While a unit is out, dearer units do its work. By estimate, the jobs add
  <strong>{{ dear.values() | sum | number }}</strong> to the cost of operation.
  {% if result.least_job_costs %}
  If each could have its cheapest permitted dates, whatever the other jobs need, they would add
  {{ least.values() | sum | number }}.
  {% endif %}
  These are estimates, made for one job at a time. Unlike the plan's cost, they are not verified.
</p>
{% call macros.figure("dates") %}
  The estimated operating cost that {{ "the %d dearest jobs add" % most_drawn if dear | length >
    most_drawn else "each job adds" }}.
  Only the dark part of a bar could be saved by moving the job.
{% endcall %}
<details>
<summary>Every job's estimate as a table</summary>
{% call macros.table(["Job", "#Estimate on its dates", "#On its cheapest dates", "#Difference"]) %}
  {% for name, cost in dear.items() %}
  <tr>
    <th>{{ name }}</th>
    <td class="n">{{ cost | number }}</td>
    <td class="n">{{ result.least_job_costs.get(name) | number }}</td>
    <td class="n">{{ (cost - least[name] if name in result.least_job_costs else none)
      | number }}</td>
  </tr>
  {% endfor %}
{% endcall %}
</details>
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    if not result.job_costs:
        return None
    dear = dict(sorted(result.job_costs.items(), key=lambda job: -job[1]))
    least = {name: result.least_job_costs.get(name, cost) for name, cost in dear.items()}
    names = list(dear)[:_MOST_DRAWN]
    costs, floors = ([of[name] for name in names] for of in (dear, least))
    charts = {"dates": partial(calendar_charts.date_costs, names, costs, floors)}
    facts = {"dear": dear, "least": least, "most_drawn": _MOST_DRAWN}
    return Section(_TEMPLATE, facts, charts, ("date-costs", "Cost of the dates"))
