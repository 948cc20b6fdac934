"""The simulated frequency in a schedule's worst hours, with and without governors saturating."""

from dataclasses import dataclass

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.physics.saturation import simulate
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.frequency import Measures, headroom_of

# Units times disturbances simulated: all of a week for 100 units, in a tenth of a second.
_MOST_CELLS = 34_000
_LEAST_EVENTS, _MOST_EVENTS = 20, 1500

# The simulation's own error, which must not raise an alarm where the nadir sits on its limit.
_TOLERANCE = 2e-3


@dataclass(frozen=True, eq=False)
class Event:
    """One disturbance, and the Hz below nominal after it, as (time,)."""

    hour: int
    scenario: str
    loss: float  # MW
    free: Floats
    saturated: Floats


@dataclass(frozen=True, eq=False)
class Response:
    """What the simulation found. The first of the ``events`` is the worst by the nadir's formula.

    A second follows if another event is worse once the governors saturate.
    """

    seconds: Floats
    events: list[Event]
    hours: int  # how many were simulated
    exceeded: Bools  # (hour,): where saturation takes the frequency beyond the nadir limit

    @property
    def deepest(self) -> Event:
        return self.events[-1]


def response_of(case: Case, schedule: Schedule, measures: Measures) -> Response | None:
    """Simulate the worst disturbances, chosen by ``measures`` of the shape (scenario, hour).

    Returns None if no hour has both inertia and a disturbance.
    """
    scenario, hour = _candidates(case, measures)
    if not len(hour):
        return None
    on, nominal = schedule.commitment[:, hour] > 0, case.frequency.nominal
    dynamics, loss = case.units.dynamics[:, :, None] * on, measures.disturbance[scenario, hour]
    headroom = headroom_of(case, schedule.output[scenario, :, hour].T, hour)
    seconds, saturated = simulate(dynamics, case.frequency.governor_time, loss, headroom)
    deepest = nominal * saturated.max(axis=0)
    shown = [int(measures.nadir[scenario, hour].round(6).argmax())]
    if deepest.max() > deepest[shown[0]] * (1 + _TOLERANCE):
        shown.append(int(deepest.argmax()))
    times, free = simulate(
        dynamics[..., shown], case.frequency.governor_time, loss[shown], np.full((1, 1), np.inf)
    )
    events = [
        Event(
            int(hour[event]) + 1,
            case.scenarios.name[scenario[event]],
            float(loss[event]),
            nominal * np.interp(seconds, times, drop),
            nominal * saturated[:, event],
        )
        for event, drop in zip(shown, free.T, strict=True)
    ]
    beyond = hour[deepest > case.frequency.nadir_max * (1 + _TOLERANCE)]
    return Response(seconds, events, len(set(hour)), np.isin(np.arange(case.num_hours), beyond))


def _candidates(case: Case, measures: Measures) -> tuple[Ints, Ints]:
    """The scenario and the hour of each disturbance to simulate.

    Each hour offers its largest disturbance and the one that settles lowest. If those are too many,
    the worst are kept, by the nadir and by the quasi-steady state in turn.
    """
    hours = np.flatnonzero((measures.inertia[0] > 0) & measures.disturbance.any(axis=0))
    worst = [values[:, hours].argmax(axis=0) for values in (measures.disturbance, measures.qss)]
    hour, scenario = np.unique([np.tile(hours, 2), np.concatenate(worst)], axis=1)
    places = [
        np.argsort(np.argsort(-values[scenario, hour].round(6), kind="stable"))
        for values in (measures.nadir, measures.qss)
    ]
    room = min(max(_MOST_CELLS // len(case.units), _LEAST_EVENTS), _MOST_EVENTS)
    kept = np.sort(np.argsort(np.minimum(*places))[:room])
    return scenario[kept], hour[kept]
