"""Which of the rules on jobs contradict each other, once it is proven that no dates keep all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import rows_of
from gmsmat.inputs.windows import altered
from gmsmat.progress import Deadline, Stopped
from gmsmat.search.timetable.fitting import NoDates, fit
from gmsmat.search.timetable.rules import Order, Resource, Timetable, own_starts
from gmsmat.tables.faults import listed, quoted


@dataclass(frozen=True)
class _Blackout:
    row: int


@dataclass(frozen=True)
class _Steps:
    """One job's start_every."""

    job: int


_Rule = Resource | Order | _Blackout | _Steps


def conflicting_rules(
    case: Case, timetable: Timetable, adapter: Adapter, deadline: Deadline
) -> list[str]:
    """Rules that cannot all hold within the jobs' windows, in words and with their rows.

    Rules are dropped, many at a time at first, for as long as the rest still leave no dates. If
    the deadline allows, none of those returned can be dropped.
    """
    rules: list[_Rule] = [
        *timetable.resources,
        *timetable.orders,
        *map(_Blackout, range(len(case.blackouts))),
        *map(_Steps, np.flatnonzero(case.jobs.start_every > 1).tolist()),
    ]
    count = len(rules)
    while count and not deadline.expired:
        for first in reversed(range(0, len(rules), count)):
            rest = rules[:first] + rules[first + count :]
            if _leave_no_dates(case, rest, timetable.skip_costs, adapter, deadline):
                rules = rest
        count //= 2
    return list(dict.fromkeys(_in_words(case, rule) for rule in rules))


def _leave_no_dates(
    case: Case, rules: Sequence[_Rule], skip_cost: Floats, adapter: Adapter, deadline: Deadline
) -> bool:
    if deadline.expired:
        return False
    rows = np.array([rule.row for rule in rules if isinstance(rule, _Blackout)], dtype=np.int64)
    stepped = np.isin(np.arange(len(case.jobs)), [r.job for r in rules if isinstance(r, _Steps)])
    every, phase = np.where(stepped, case.jobs.start_every, 1), case.jobs.start_phase * stepped
    jobs = replace(case.jobs, start_every=every, start_phase=phase)
    permitted = own_starts(altered(case, jobs=jobs, blackouts=rows_of(case.blackouts, rows)))
    resources = tuple(rule for rule in rules if isinstance(rule, Resource))
    orders = tuple(rule for rule in rules if isinstance(rule, Order))
    timetable = Timetable(permitted, jobs.duration, resources, orders, skip_cost=skip_cost)
    try:
        fit(timetable, np.zeros(permitted.shape), adapter, deadline)
    except NoDates:
        return True
    except Stopped:
        pass
    return False


def _in_words(case: Case, rule: _Rule) -> str:
    jobs = case.jobs

    def named(job: int) -> str:
        return f"job {quoted(jobs.name[job])} ({case.place_of('maintenance', job)})"

    if isinstance(rule, _Blackout):
        hours = f"hours {case.blackouts.start[rule.row]}-{case.blackouts.end[rule.row]}"
        return f"the blackout of {hours} ({case.place_of('blackouts', rule.row)})"
    if isinstance(rule, _Steps):
        return f"start_every {jobs.start_every[rule.job]} of {named(rule.job)}"
    if isinstance(rule, Order) and rule.lag < 0:
        gap = jobs.gap_max[rule.earlier]
        return f"{named(rule.earlier)} comes within gap_max {gap:g} after {named(rule.later)}"
    if isinstance(rule, Order):
        gap = f", with gap_min {jobs.gap_min[rule.later]}" * bool(jobs.gap_min[rule.later])
        return f"{named(rule.later)} comes after {named(rule.earlier)}{gap}"
    place = "" if rule.row is None else f" ({case.place_of('resources', rule.row)})"
    members = listed([jobs.name[job] for job in np.unique(rule.job)])
    return f"{rule.name}{place}, which binds {members}"
