"""The nodal prices, if they were asked for."""

from functools import partial

import numpy as np

from gmsmat.report import energy_charts
from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

# The table has so many of the dearest buses, and as many of the cheapest.
_AT_EACH_END = 5

_TEMPLATE = """
<h2 id="nodal-prices">Prices</h2>
{% set span = result.price_range %}
{% set size = [span.highest, -span.lowest] | max %}
<p>
  A price is what one more MWh of load would cost, with the jobs and the commitment as they are. It
  leaves out start-ups and no-load costs. Prices range from {{ span.lowest | money(size) }} to
  {{ span.highest | money(size) }}, with a mean of <strong>{{ span.mean | money(size) }}</strong>.
</p>
{% call macros.figure("prices") %}
  {{ "Above, the mean of the buses" if bus_prices else "The price" }}, with its range over the
  scenarios{{ " and the day" if by_day }}.
  {% if bus_prices %}Below, how far full lines and links part the buses' prices{{
    ", averaged by the day" if by_day }}.{% endif %}
{% endcall %}
{% if bus_prices %}
{% call macros.table(["Bus", "#Mean price", "#Lowest", "#Highest"]) %}
  {% for bus, values in bus_prices %}
  <tr>
    <th>{{ bus }}</th>
    {% for value in values %}<td class="n">{{ value | money(size) }}</td>{% endfor %}
  </tr>
  {% endfor %}
{% endcall %}
{% if bus_prices | length < case.buses | length %}
<p>These are the dearest and the cheapest buses; prices.csv has all
  {{ case.buses | length | number }}.</p>
{% endif %}
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case, prices = result.case, result.prices
    if prices is None:
        return None
    mean = case.scenarios.probability @ prices.mean(axis=2)
    order = np.argsort(-mean, kind="stable").tolist() if len(mean) > 1 else []
    del order[_AT_EACH_END:-_AT_EACH_END]
    rows = [(case.buses[b], (mean[b], prices[:, b].min(), prices[:, b].max())) for b in order]
    charts = {"prices": partial(energy_charts.prices, case, prices)}
    return Section(_TEMPLATE, {"bus_prices": rows}, charts, ("nodal-prices", "Prices"))
