"""What the stores do."""

from functools import partial

import numpy as np

from gmsmat.report import energy_charts
from gmsmat.report.section import Section
from gmsmat.report.timeline import by_day
from gmsmat.results.energy_use import store_use
from gmsmat.results.result import ResultData
from gmsmat.results.risk_study import WEEK
from gmsmat.schedule.decisions import Schedule

# Rows of the table: about half a printed page.
_MOST_LISTED = 20

_TEMPLATE = """
<h2 id="storage">Stores</h2>
{% call macros.table(["Store", "#Power (MW)", "#Size (MWh)", "#Charged (MWh)", "#Discharged (MWh)",
  "#Least held (MWh)", "#Mean reserve (MW)"]) %}
  {% for at, use in store_use %}
  <tr>
    <th>{{ use.name }}</th>
    {% for value in (case.stores.p_max[at], case.stores.energy_max[at], use.charged,
      use.discharged, use.least, use.reserve) %}
    <td class="n">{{ value | number(1) }}</td>
    {% endfor %}
  </tr>
  {% endfor %}
{% endcall %}
{% if store_use | length < case.stores | length %}
<p>These give most; storage.csv has all {{ case.stores | length | counted("store") }}.</p>
{% endif %}
{% call macros.figure("stores") %}
  Power and primary reserve are expected values{{ ", averaged by the day" if by_day }}. Energy is
  what is held as an hour ends, with its range over the scenarios{{ " and the day" if by_day }}.
{% endcall %}
{% if store_weeks %}
<details>
<summary>The stores together, week by week</summary>
{% call macros.table(["Week", "When", "#Charged (MWh)", "#Discharged (MWh)",
  "#Held at its end (MWh)", "#Mean reserve (MW)"]) %}
  {% for hours, values in store_weeks %}
  <tr>
    <th>{{ loop.index }}</th>
    <td class="whole">{{ hours | days(case) }}</td>
    {% for value in values %}<td class="n">{{ value | number(1) }}</td>{% endfor %}
  </tr>
  {% endfor %}
{% endcall %}
</details>
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case, weeks = result.case, []
    if not len(case.stores):
        return None
    used = sorted(enumerate(store_use(case, schedule)), key=lambda pair: -pair[1].discharged)
    for first in range(0, case.num_hours, WEEK) if by_day(case) else ():
        hours = slice(first, first + WEEK)
        each = [(s.charged, s.discharged, s.reserve) for s in store_use(case, schedule, hours)]
        charged, discharged, reserve = np.sum(each, axis=0)
        held = case.scenarios.probability @ schedule.energy[..., hours][..., -1].sum(axis=1)
        weeks.append((case.hours[hours], (charged, discharged, held, reserve)))
    facts = {"store_use": used[:_MOST_LISTED], "store_weeks": weeks}
    charts = {"stores": partial(energy_charts.stores, case, schedule)}
    return Section(_TEMPLATE, facts, charts, ("storage", "Stores"))
