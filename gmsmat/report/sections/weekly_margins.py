"""What a long plan has to spare in each week, and its tightest weeks in detail."""

from functools import partial

from gmsmat.report import week_charts
from gmsmat.report.canvas import Chart
from gmsmat.report.section import Section
from gmsmat.report.timeline import by_day
from gmsmat.report.weeks import weeks_of
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

# The jobs of a week that are named: about two lines of text.
_MOST_NAMED = 12

_TEMPLATE = """
{% macro named(week) %}week {{ week.number }} ({{ week.hours | days(case) }}){% endmacro %}
{% set least = weeks.each | min(attribute="capacity_margin") %}
{% set lightest = weeks.each | min(attribute="inertia_margin") %}
<h2 id="weeks">Margins, week by week</h2>
<p>
  Capacity is tightest in {{ named(least) }}, with <strong>{{ least.capacity_margin | number }}
    MW</strong> to spare.
  {% if weeks.inertia %}
  Inertia is tightest in {{ named(lightest) }}, with <strong>{{ lightest.inertia_margin | number }}
    MW·s</strong> to spare.
  {% endif %}
</p>
{% call macros.figure("weeks") %}
  Each week's worst hour, in the worst scenario. Capacity to spare is that of all units that are not
  out, less the net load: the load less the renewable power available. Reserves must come out of it.
  {% if case.stores %}Stores do not count as capacity, since they may be empty.{% endif %}
  {% if weeks.inertia %}
  Inertia to spare is that of the same units{{ " and of the stores in service" if case.stores }},
  less what the limit on the rate of change of frequency
  (RoCoF) needs{{ ", which is nothing, as the case sets none" if not weeks.inertia.needed.any() }}.
  {% endif %}
{% endcall %}
<details>
<summary>All {{ weeks.each | length }} weeks as a table</summary>
{% call macros.table(["Week", "When", "#Jobs under way", "#Capacity to spare (MW)"] +
  (["#Inertia to spare (MW·s)"] if weeks.inertia else [])) %}
  {% for week in weeks.each %}
  <tr>
    <th>{{ week.number }}</th>
    <td class="whole">{{ week.hours | days(case) }}</td>
    <td class="n">{{ week.jobs | length | number }}</td>
    {% for margin in [week.capacity_margin] + ([week.inertia_margin] if weeks.inertia else []) %}
    <td class="n{{ ' bad' if margin < 0 }}">{{ margin | number }}</td>
    {% endfor %}
  </tr>
  {% endfor %}
{% endcall %}
</details>

<h2 id="tightest">The tightest weeks</h2>
{% for name, week in tightest.items() %}
<h3>Week {{ week.number }}: {{ week.hours | days(case) }}</h3>
<p>
  Its worst hours leave {{ week.capacity_margin | number }} MW
  {% if weeks.inertia %}and {{ week.inertia_margin | number }} MW·s
  {% endif %}
  to spare.
  {% for job in week.jobs[:most_named] %}
  {{ "Under way: " if loop.first }}{{ case.jobs.name[job] }}{{ "," if not loop.last else "." if
    week.jobs | length <= most_named else " and %d more." % (week.jobs | length - most_named) }}
  {% else %}No job is under way.
  {% endfor %}
</p>
{% call macros.figure(name) %}Week {{ week.number }}, hour by hour.{% endcall %}
{% endfor %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case = result.case
    if not by_day(case):
        return None
    weeks = weeks_of(case, schedule)
    tightest = {f"week-{week.number}": week for week in weeks.tightest()}
    charts: dict[str, Chart] = {"weeks": partial(week_charts.margins, case, weeks)}
    for name, week in tightest.items():
        charts[name] = partial(week_charts.in_detail, case, weeks, week)
    facts = {"weeks": weeks, "tightest": tightest, "most_named": _MOST_NAMED}
    return Section(_TEMPLATE, facts, charts, ("weeks", "Margins"))
