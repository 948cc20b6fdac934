"""The rules on jobs alone, in terms that take little memory however long the horizon is.

Hours count from 0 in this package, and a job that has no start yet has UNPLACED.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.formulation.commitment import held_by_history
from gmsmat.formulation.maintenance import permitted_starts
from gmsmat.inputs.case import Case

UNPLACED = -1

# Crews may be fractions, whose sum is not exact.
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that jobs share: the crews, a unit, a group. Arrays have one entry for each use."""

    limit: Floats  # (hour,)
    job: Ints
    amount: Floats
    begin: Ints  # the hours from the job's start until the use begins
    end: Ints  # and until it is over

    def used(self, starts: Ints) -> Floats:
        """What the jobs that are placed use in each hour."""
        at, steps = starts[self.job], np.zeros(len(self.limit) + 1)
        placed = at != UNPLACED
        for sign, offset in ((1, self.begin), (-1, self.end)):
            np.add.at(steps, (at + offset)[placed], sign * self.amount[placed])
        return steps[:-1].cumsum()


@dataclass(frozen=True)
class Order:
    """Job ``later`` starts at least ``lag`` hours after job ``earlier`` starts."""

    earlier: int
    later: int
    lag: int


# Starts that cannot all be taken: for each of some jobs, a range of them.
Clash = Mapping[int, range]


@dataclass(frozen=True, eq=False)
class Timetable:
    permitted: Bools  # (job, hour)
    duration: Ints
    resources: tuple[Resource, ...]
    orders: tuple[Order, ...]
    clashes: tuple[Clash, ...] = ()

    @classmethod
    def of(cls, case: Case, fix: Mapping[str, int]) -> "Timetable":
        jobs = case.jobs
        # A unit that started before hour 1 first runs out its minimum up time, unless it trips.
        held = held_by_history(case)[0] & ~np.logical_or.accumulate(case.tripped, axis=1)
        orders = (
            Order(int(before), job, int(jobs.duration[before]))
            for job, before in enumerate(jobs.after)
            if before >= 0
        )
        permitted = permitted_starts(case, fix) & ~held[jobs.unit]
        return cls(permitted, jobs.duration, tuple(_resources(case)), tuple(orders))

    def without(self, clash: Clash) -> "Timetable":
        """The same rules, and one more."""
        if len(clash) != 1:
            return replace(self, clashes=(*self.clashes, clash))
        ((job, starts),) = clash.items()
        permitted = self.permitted.copy()
        permitted[job, max(starts.start, 0) : starts.stop] = False
        return replace(self, permitted=permitted)

    def breaches(self, job: int, starts: Ints) -> Floats:
        """For each start of a job, by about how many hours it breaks rules with the other jobs."""
        hour, others = np.arange(self.permitted.shape[1]), starts.copy()
        others[job] = UNPLACED
        broken = np.where(self.permitted[job], 0.0, np.inf)
        for resource in self._shared[job]:
            room, own = resource.limit - resource.used(others), resource.job == job
            # Its uses may overlap, so they are added up between the points at which any changes.
            edges = np.union1d(resource.begin[own], resource.end[own])
            for begin, end in pairwise(edges):
                active = own & (resource.begin <= begin) & (begin < resource.end)
                if amount := resource.amount[active].sum():
                    broken += sums_from(1.0 * (amount > room + _TOLERANCE), begin, end)
        for order in self.orders:
            if order.later == job and others[order.earlier] != UNPLACED:
                broken += (others[order.earlier] + order.lag - hour).clip(0)
            if order.earlier == job and others[order.later] != UNPLACED:
                broken += (hour + order.lag - others[order.later]).clip(0)
        for clash in self.clashes:
            rest = (starts[other] in taken for other, taken in clash.items() if other != job)
            if job in clash and all(rest):
                broken[max(clash[job].start, 0) : clash[job].stop] += 1
        return broken

    def allows(self, starts: Ints) -> bool:
        return not any(self.breaches(job, starts)[at] for job, at in enumerate(starts.tolist()))

    @cached_property
    def _shared(self) -> list[list[Resource]]:
        shared: list[list[Resource]] = [[] for _ in self.duration]
        for resource in self.resources:
            for job in np.unique(resource.job):
                shared[job].append(resource)
        return shared


def sums_from(hourly: Floats, begin: int, end: int) -> Floats:
    """For each start, the sum over the hours from ``begin`` after it until ``end`` after it."""
    running, hour = np.append(0.0, hourly.cumsum()), np.arange(len(hourly))
    return running[(hour + end).clip(max=len(hour))] - running[(hour + begin).clip(max=len(hour))]


def _resources(case: Case) -> Iterator[Resource]:
    jobs, one = case.jobs, np.ones(case.num_hours)

    def throughout(limit: Floats, members: Ints, amount: Floats) -> Resource:
        return Resource(limit, members, amount, 0 * members, jobs.duration[members])

    if case.crew_limit.min() < jobs.crew.sum():
        yield throughout(case.crew_limit, np.arange(len(jobs)), jobs.crew)
    for keys in (jobs.unit, np.array(jobs.group, dtype=str)):
        for key in np.unique(keys):
            if len(members := np.flatnonzero(keys == key)) > 1 and str(key):
                yield throughout(one, members, np.ones(len(members)))
