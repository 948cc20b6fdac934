"""The rules on jobs, and on when units run [13-20, 23]."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule, at_work, hours_unchanged, on_before
from gmsmat.schedule.verification.findings import Findings, Violation

# Crews may be fractions, whose sum is not exact.
_CREW_TOLERANCE = 1e-6


def check_jobs(found: Findings, case: Case, schedule: Schedule) -> None:
    """Windows, order, overlaps and crews."""
    jobs, starts = case.jobs, schedule.starts
    ends = starts + jobs.duration - 1

    def note(rule: str, job: int, hour: int, size: int, text: str) -> None:
        if size > 0:
            name = jobs.name[job]
            message = f"job {name}, hour {hour}: {text}, by {size} h"
            found.add(Violation(rule, message, float(size), name, int(hour)))

    for job, (start, end) in enumerate(zip(starts, ends, strict=True)):
        note("window", job, start, jobs.earliest[job] - start, "starts before its earliest hour")
        note("window", job, end, end - jobs.latest[job], "ends after its latest hour")
        if (earlier := jobs.after[job]) >= 0:
            text = f"starts before job {jobs.name[earlier]} has ended"
            note("order", job, start, ends[earlier] + 1 - start, text)
    units = [case.units.name[unit] for unit in jobs.unit]
    for rule, kind, keys in ("overlap", "unit", units), ("group", "group", jobs.group):
        for one, other in _pairs(keys):
            first, last = max(starts[one], starts[other]), min(ends[one], ends[other])
            text = f"overlaps job {jobs.name[other]}, also of {kind} {keys[one]}"
            note(rule, one, first, last + 1 - first, text)
    beyond = jobs.crew @ at_work(case, starts) - case.crew_limit
    found.hourly("crew", beyond, "the crews in use are {} above the limit", None, _CREW_TOLERANCE)


def check_commitment(found: Findings, case: Case, schedule: Schedule) -> None:
    """Jobs, outages, must-run units, and minimum up and down times."""
    units, on = case.units, schedule.commitment > 0
    items = "unit", units.name
    working = np.zeros_like(on)
    np.logical_or.at(working, case.jobs.unit, at_work(case, schedule.starts))
    found.hourly("maintenance", on & working, "runs during its maintenance", items)
    found.hourly("outage", on & case.unavailable, "runs during an outage", items)

    before, lasted = (
        on_before(case, schedule.commitment),
        hours_unchanged(case, schedule.commitment),
    )
    waiting = ~before & (lasted < units.min_down[:, None])
    idle = units.must_run[:, None] & ~(on | working | case.unavailable | waiting)
    found.hourly("must_run", idle, "is off, but must run", items)

    early_stop = np.where(before & ~on & ~case.tripped, units.min_up[:, None] - lasted, 0.0)
    early_start = np.where(on & ~before, units.min_down[:, None] - lasted, 0.0)
    found.hourly("min_up", early_stop, "stops {} h before its minimum up time is over", items)
    found.hourly("min_down", early_start, "starts {} h before its minimum down time is over", items)


def _pairs(keys: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The pairs of positions that share a key other than ""."""
    members = defaultdict(list)
    for position, key in enumerate(keys):
        if key:
            members[key].append(position)
    for positions in members.values():
        yield from combinations(positions, 2)
