"""The worst trip of each hour, and what it has cost to turn units down."""

import math
from functools import partial

import numpy as np

from gmsmat.inputs.security import limits_at
from gmsmat.report import frequency_charts
from gmsmat.report.frequency_charts import Track
from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.exposure import Exposure, too_deep
from gmsmat.schedule.tolerance import allowance
from gmsmat.schedule.turned_down import turned_down

# Rows of each table: enough to show which units matter.
_MOST_UNITS = 10

_TEMPLATE = """
<h2 id="unit-trips">When a unit trips</h2>
{% set hazard = result.exposure.unit_trip %}
<p>
  A trip loses the unit's output, and takes its inertia and its governor with it. This plan was
  {{ "not " if not hazard.secured }}made against trips (<code>disturbance.unit_trip</code>).
  {% if hazard.hours.any() %}<span class="bad">A trip exceeds a frequency limit in
    {{ hazard.hours | hours_where }}.</span>
  {% elif hazard.secured and result.exposure.saturation.hours.any() %}No trip exceeds a limit unless
    governors saturate.
  {% else %}No trip exceeds a frequency limit.
  {% endif %}
</p>
{% call macros.figure("trips") %}
  The worst trip of each hour, over the units and the scenarios. The loss and the nadir are those of
  the trip that falls deepest in simulation, with governors held to their headroom. Values far
  beyond a limit run off the top. frequency.csv names the unit in every hour.
  {% if by_day %}Each step is a day's worst hour.{% endif %}
{% endcall %}
{% call macros.table(["Unit", "#Hours as the worst", "#Deepest nadir (Hz)",
  "#Loss (MW)", "In"]) %}
  {% for unit, hours, nadir, loss, hour in worst_trips %}
  <tr>
    <th>{{ unit }}</th>
    <td class="n">{{ hours | number }}</td>
    <td class="n">{{ nadir | number(3) if nadir < case.frequency.nominal else "collapse" }}</td>
    <td class="n">{{ loss | number(1) }}</td>
    <td>{{ macros.when(hour) }}</td>
  </tr>
  {% endfor %}
{% endcall %}
{% if hazard.secured %}
<h3>What turning units down has cost</h3>
<p>
  {% if held_units %}Holding units down, so that their trips are covered, costs
  about <strong>{{ held_cost | money }}</strong>. That is estimated by merit order, with the same
  units running.
  {% else %}No unit is held down in favour of a dearer one.
  {% endif %}
  Units that run only to cover a trip cost more besides. For the whole price, solve again with
  <code>--set disturbance.unit_trip=false</code>.
</p>
{% if held_units %}
{% call macros.table(["Unit", "#Held back (MWh)", "#Estimated cost"]) %}
  {% for unit, energy, cost in held_units %}
  <tr>
    <th>{{ unit }}</th>
    <td class="n">{{ energy | number }}</td>
    <td class="n">{{ cost | money }}</td>
  </tr>
  {% endfor %}
{% endcall %}
{% endif %}
{% endif %}
"""


def section(result: ResultData, schedule: Schedule) -> Section | None:
    case, exposure, given = result.case, result.exposure, result.case.frequency
    limited = any(map(math.isfinite, (given.rocof_max, given.nadir_max, given.qss_max)))
    if exposure is None or not limited or not exposure.trip.loss.any():
        return None
    facts: dict[str, object] = {"worst_trips": _worst_trips(result, exposure)}
    if exposure.unit_trip.secured:
        down = turned_down(case, schedule, limits_at(given, result.options["security"]))
        dearest = np.argsort(-down.cost, kind="stable")[:_MOST_UNITS]
        facts["held_cost"] = float(down.cost.sum())
        facts["held_units"] = [
            (case.units.name[unit], float(down.energy[unit]), float(down.cost[unit]))
            for unit in dearest[down.energy[dearest] > allowance(case, 0.0) * case.num_hours]
        ]
    chart = partial(frequency_charts.hourly, case, _tracks(result, exposure), alike=False)
    return Section(_TEMPLATE, facts, {"trips": chart}, ("unit-trips", "Trips"))


def _worst_trips(
    result: ResultData, exposure: Exposure
) -> list[tuple[str, int, float, float, int]]:
    """For each unit: the hours in which its trip is the worst, and the deepest of those."""
    trip, rows = exposure.trip, []
    for unit in np.unique(trip.unit[trip.loss > 0]):
        own = trip.unit == unit
        hour = int(np.where(own, trip.nadir, -1).argmax())
        name = result.case.units.name[unit]
        rows.append(
            (name, int(own.sum()), float(trip.nadir[hour]), float(trip.loss[hour]), hour + 1)
        )
    return sorted(rows, key=lambda row: -row[2])[:_MOST_UNITS]


def _tracks(result: ResultData, exposure: Exposure) -> dict[str, Track]:
    case, trip, rocof = result.case, exposure.trip, exposure.trip_rocof
    limits, failing = case.frequency, exposure.unit_trip.hours
    panels = (
        ("Output lost (MW)", trip.loss, math.inf, np.zeros_like(failing)),
        ("RoCoF (Hz/s)", rocof, limits.rocof_max, failing & (rocof.round(6) > limits.rocof_max)),
        ("Nadir (Hz below nominal)", trip.nadir, limits.nadir_max, too_deep(case, trip.nadir)),
    )
    return {
        title: Track(title, values, np.full(case.num_hours, limit), exceeded)
        for title, values, limit, exceeded in panels
    }
