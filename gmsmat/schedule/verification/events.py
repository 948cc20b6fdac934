"""The frequency limits after each unit's trip, by the exact formulas, and with governors held to
their headroom, by simulation."""

import math

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Frequency
from gmsmat.schedule.decisions import Schedule, scenario_chunks
from gmsmat.schedule.exposure import too_deep
from gmsmat.schedule.responders import alike_scenarios
from gmsmat.schedule.simulated import NO_UNIT, deepest_events, trip_losses
from gmsmat.schedule.tolerance import allowance, response_allowance
from gmsmat.schedule.trips import dynamics_left, trips_withstood
from gmsmat.schedule.verification.findings import Findings, Violation
from gmsmat.schedule.verification.security import excused_loss
from gmsmat.text import measured

_KEEPING = {
    "rocof": "keep RoCoF within {limit:g} Hz/s",
    "nadir": "keep the nadir within {limit:g} Hz",
    "qss": "settle the frequency within {limit:g} Hz",
}


def check_trips(found: Findings, case: Case, schedule: Schedule, limits: Frequency) -> None:
    """Each limit in force, for the trip of each running unit in each scenario."""
    if not case.disturbance.unit_trip:
        return
    damping, items = dynamics_left(case, schedule)[1], ("unit", case.units.name)
    for alike in alike_scenarios(case):
        held: dict[str, Floats] = trips_withstood(case, schedule, limits, alike)
        for chunk in scenario_chunks(case, alike):
            found.scenarios, loss = chunk, trip_losses(case, schedule, chunk)
            if math.isfinite(limits.qss_max):
                reserve, stored = schedule.reserve[chunk], schedule.store_reserve[chunk]
                total = reserve.sum(axis=1, keepdims=True) + stored.sum(axis=1, keepdims=True)
                held["qss"] = total - reserve + damping * limits.qss_max / limits.nominal
            allowed = allowance(case, loss) + response_allowance(case)
            for name, most in held.items():
                deed = _KEEPING[name].format(limit=getattr(limits, f"{name}_max"))
                excess = np.where(loss > 0, loss - excused_loss(case, schedule) - most, 0.0)
                text = f"its trip is {{}} MW too large to {deed}"
                found.hourly(f"trip_{name}", excess, text, items, allowed)


def check_saturation(found: Findings, case: Case, schedule: Schedule, limits: Frequency) -> None:
    """The simulated nadir of every event. Each hour that fails is told by its deepest."""
    if not (limits.saturation and math.isfinite(limits.nadir_max)):
        return
    # A loss that is excused but for rounding is no event, even if nothing would withstand it.
    excused = excused_loss(case, schedule) + allowance(case, 0.0)
    for trips in sorted({False, case.disturbance.unit_trip}):
        worst = deepest_events(case, schedule, trips=trips, excused=excused, above=limits.nadir_max)
        for hour in np.flatnonzero(too_deep(case, worst.nadir)).tolist():
            unit = None if worst.unit[hour] == NO_UNIT else case.units.name[worst.unit[hour]]
            scenario, nadir = case.scenarios.name[worst.scenario[hour]], float(worst.nadir[hour])
            message = (
                f"hour {hour + 1}, scenario {scenario}: with governors held to their headroom, the "
                f"nadir after {f'the trip of unit {unit}' if trips else 'the disturbance'} is "
                f"{measured(nadir)}, against a limit of {limits.nadir_max:g} Hz"
            )
            size = nadir - limits.nadir_max
            found.add(Violation("saturation", message, size, unit, hour + 1, scenario))
