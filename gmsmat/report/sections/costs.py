"""The parts of the plan's expected cost."""

from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

_TEMPLATE = """
<h2 id="cost">Costs</h2>
{% set gross = result.costs.values() | map("abs") | sum or 1 %}
{% set notes = {"maintenance": "with moves from preferred starts", "generation":
  "with no-load cost"} %}
{% set notes = dict(notes, startup="and shut-downs") if case.units.shutdown_cost.any()
  else notes %}
{% call macros.table(["Part", "#Expected cost", "#Share", ""]) %}
  {% for name, cost in result.costs.items() %}
  <tr>
    <td>{{ name | replace("startup", "start-ups") | capitalize }}{% if name in
      notes %} <span class="quiet">{{ notes[name] }}</span>{% endif %}</td>
    <td class="n">{{ cost | money(result.objective) }}</td>
    <td class="n">{{ (100 * cost / gross) | number(1) }}%</td>
    <td class="bar"><span style="width: {{ (100 * cost | abs / gross) | number(2) }}%"></span></td>
  </tr>
  {% endfor %}
  <tr class="total"><td>Total</td><td class="n">{{ result.objective
    | money }}</td><td></td><td></td></tr>
{% endcall %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    return Section(_TEMPLATE, {}, {}, ("cost", "Costs"))
