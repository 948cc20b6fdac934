"""Units that must run whenever their jobs, outages and minimum down time let them."""

import numpy as np

from gmsmat.arrays import Bools, Ints
from gmsmat.formulation.commitment import held_by_history
from gmsmat.formulation.maintenance import add_under_way
from gmsmat.formulation.terms import Commitment, add_trailing, by_unit, hours_since
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Builder
from gmsmat.schedule.job_effects import is_partial, stopping


def add_must_run(
    builder: Builder, case: Case, begun: Ints, state: Commitment, open_start: bool
) -> None:
    """A must-run unit is on, unless it is out or stopped less than min_down hours ago.

    A stop does not excuse its own hour, so the unit can stop only for a job or an outage.
    """
    units, lag = case.units, np.arange(case.num_hours)
    excused = case.unavailable | held_by_history(case)[1]
    if open_start:
        excused |= _may_still_be_down(case)
    needed = units.must_run[:, None] & ~excused
    rows = builder.add_rows("must_run", by_unit(case), lower=1, where=needed)
    builder.add_terms(rows, 1, state.on)
    add_under_way(builder, case, rows[case.jobs.unit], begun, 1.0 * stopping(case))
    recent = units.must_run[:, None] & (lag > 0) & (lag < units.min_down[:, None])
    add_trailing(builder, np.where(may_wait(case), rows, ABSENT), 1.0 * recent, state.stop)


def may_wait(case: Case) -> Bools:
    """Where a unit may be back from a short job or outage before its minimum down time is over,
    as (unit, hour)."""
    jobs, min_down, hour = case.jobs, case.units.min_down, np.array(case.hours)
    goes_out = np.diff(case.unavailable, prepend=False) & case.unavailable
    waits = hours_since(goes_out) < min_down[:, None]
    # A derate may stop its unit in any one of its hours.
    shortest = np.where(is_partial(case), 1, jobs.duration)
    for job in np.flatnonzero((shortest < min_down[jobs.unit]) & stopping(case).any(axis=1)):
        unit, last_start = jobs.unit[job], jobs.latest[job] - shortest[job] + 1
        waits[unit] |= (jobs.earliest[job] < hour) & (hour < last_start + min_down[unit])
    return waits


def _may_still_be_down(case: Case) -> Bools:
    """Where a unit of unknown history may be kept off by a stop in or before hour 1."""
    units, jobs = case.units, case.jobs
    out_at_once = case.unavailable[:, 0].copy()
    out_at_once[jobs.unit[(jobs.earliest == 1) & stopping(case)[:, 0]]] = True
    last_hour_down = np.where(units.initial_hours == 0, units.min_down - 1 + out_at_once, 0)
    return np.array(case.hours) <= last_hour_down[:, None]
