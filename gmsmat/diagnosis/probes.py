"""Which parts of a case to search for a conflict, cheapest and likeliest first.

Each part is a relaxation, so a conflict in it is one of the whole case.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.formulation.implied import net_load
from gmsmat.inputs.case import Case

# Up to this many unit-hours over all scenarios, the whole elastic MIP takes seconds.
_SMALL = 3000
# Hours. Most conflicts over minimum times lie within a day, and those over ramps or lines in less.
_COMMITMENT_SPAN = 24
_DISPATCH_SPAN = 8
# The time allowed would not reach further scenarios.
_MOST_SCENARIOS = 5
# Unit-hours over all scenarios. A larger elastic MIP would not be solved in the time allowed.
_HOPELESS = 100_000


@dataclass(frozen=True)
class Probe:
    hours: range  # counted from 0; the rules on jobs alone hold in all hours
    scenarios: tuple[int, ...] = ()  # none: only the first stage
    linear: bool = False  # look only for a conflict that the LP shows, which is quick and sure


def everything(case: Case) -> Probe:
    return Probe(range(case.num_hours), tuple(range(len(case.scenarios))))


def probes(case: Case) -> Iterator[Probe]:
    whole = everything(case)
    size = len(case.units) * case.num_hours * len(case.scenarios)
    if size <= _SMALL:
        yield Probe(whole.hours)
    else:
        yield from dict.fromkeys(_parts(case))
    if size <= _HOPELESS:
        yield whole


def _parts(case: Case) -> Iterator[Probe]:
    strain = _strain(case)
    days, spans = _spans(strain, _COMMITMENT_SPAN), _spans(strain, _DISPATCH_SPAN)

    def hardest(hours: range) -> tuple[int, ...]:
        ranked = np.argsort(-strain[:, hours].max(axis=1), kind="stable")
        return tuple(ranked[:_MOST_SCENARIOS].tolist())

    def each(parts: Iterable[range], rank: int = 0, *, linear: bool) -> Iterator[Probe]:
        return (Probe(hours, (hardest(hours)[rank],), linear) for hours in parts)

    yield from map(Probe, days)
    yield from each(spans, linear=True)
    yield Probe(range(case.num_hours))
    if case.ties_hours and len(case.units) * case.num_hours <= _HOPELESS:
        yield from each([range(case.num_hours)], linear=True)
    yield Probe(spans[0], hardest(spans[0]), linear=True)
    yield from each(days[:1], linear=True)
    yield from each([*_combs(case), spans[0]], linear=False)
    for rank in range(1, min(len(strain), _MOST_SCENARIOS)):
        yield from each(spans, rank, linear=True)
    yield from each(spans, linear=False)


def _combs(case: Case) -> Iterator[range]:
    """For each job, hours its duration apart: wherever it starts, it takes one of them."""
    jobs, load = case.jobs, case.total_demand.max(axis=0)
    for first, end, step in zip(jobs.earliest - 1, jobs.latest, jobs.duration, strict=True):
        comb = range(first + load[first:end].argmax() % step, end, step)
        if len(comb) <= _COMMITMENT_SPAN:
            yield comb


def _strain(case: Case) -> Floats:
    """How far the net load, or its change from the hour before, stands out: (scenario, hour)."""
    net = net_load(case)[0].sum(axis=1)
    change = np.diff(net, prepend=net[:, :1])
    return np.max([abs(mw - mw.mean()) / (mw.std() or 1) for mw in (net, change)], axis=0)


def _spans(strain: Floats, length: int) -> list[range]:
    """Runs of hours that cover the horizon, each around the most strained hour still uncovered."""
    count, spans = strain.shape[1], []
    left = strain.max(axis=0)
    while (left >= 0).any():
        first = int(np.clip(left.argmax() - length // 2, 0, max(count - length, 0)))
        spans.append(range(first, min(first + length, count)))
        # The first hour has no hour before it to ramp from, so it does not count as covered.
        left[first + (first > 0) : first + length] = -1
    return spans
