"""Causes that lie in the rules on dates alone, whatever the commitment."""

from collections.abc import Iterator

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Bools
from gmsmat.diagnosis.cause import Cause, Evidence
from gmsmat.diagnosis.wording import megawatts
from gmsmat.inputs.case import Case
from gmsmat.inputs.job_rules import starts_on_step
from gmsmat.progress import Deadline, Stopped
from gmsmat.schedule.capacity import margin_and_uses, no_jobs
from gmsmat.schedule.risk import beyond_limit, risk_of
from gmsmat.search.timetable.conflicts import conflicting_rules
from gmsmat.search.timetable.fitting import NoDates, fit
from gmsmat.search.timetable.rules import Timetable
from gmsmat.text import printable

LESS_RISK = "Raise risk.lolh_max, or let the jobs move to hours with less load"


def barred_whatever_else(case: Case, starts: Bools, required: Bools) -> Iterator[Evidence]:
    """Required jobs without a permitted start, and limits that fail even if no job is done."""
    jobs, hour = case.jobs, np.array(case.hours)
    for job in np.flatnonzero(required & ~starts.any(axis=1)).tolist():
        window = (jobs.earliest[job] <= hour) & (hour <= jobs.latest[job])
        rules = ["start_every"] * bool(jobs.start_every[job] > 1)
        if starts_on_step(jobs, job, case.num_hours).any():
            rules += ["blackouts.csv"] * bool(case.blackouts.binds[:, job].any())
        text = f"job {printable(jobs.name[job])} has no start that keeps {' and '.join(rules)}"
        yield Evidence("window", window, text, "Give it another start, or loosen that rule")
    if case.reserve_margin is not None:
        short = -margin_and_uses(case)[0].min(axis=0)
        if (short > 0).any():
            most, remedy = float(short.max()), "Lower maintenance.reserve_margin"
            text = (
                f"even without jobs, the capacity is {megawatts(most)} short of the reserve margin"
            )
            yield Evidence("reserve_margin", short > 0, text, remedy, most, int(short.argmax()))
    if beyond_limit(case, no_jobs(case)):
        risk = risk_of(case, no_jobs(case))
        text = (
            f"even without jobs, {risk.lolh:.4g} hours of lost load are expected, "
            f"against a risk.lolh_max of {case.risk.lolh_max:g}"
        )
        yield Evidence("lolh_max", risk.lolp > 0, text, "Raise risk.lolh_max")


def contradictions(case: Case, adapter: Adapter, deadline: Deadline) -> tuple[Cause, ...]:
    """The rules on dates that cannot all hold, with their rows.

    Windows, order, groups and crews are left to the search for the closest schedule, which can
    also say in which hours they fail.
    """
    jobs = case.jobs
    spaced = (jobs.start_every > 1) | (jobs.gap_min > 0) | np.isfinite(jobs.gap_max)
    if not (spaced.any() or case.blackouts or case.needs or case.reserve_margin is not None):
        return ()
    timetable = Timetable.of(case, {}, skipping=True)
    try:
        fit(timetable, np.zeros(timetable.permitted.shape), adapter, deadline)
    except NoDates:
        if rules := conflicting_rules(case, timetable, adapter, deadline):
            text = f"within the jobs' windows, no dates keep all of these: {'; '.join(rules)}"
            return (Cause("job_rules", text, "Loosen one of them, or widen the jobs' windows"),)
    except Stopped:
        pass
    return ()
