"""Dispatching a window of a plan in one scenario after another, and measuring each outcome."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.benders.elastic import FEASIBLE, ElasticLP
from gmsmat.inputs.windows import altered, window_of
from gmsmat.progress import Deadline
from gmsmat.results.evaluation import SHORTAGES
from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.frequency import MEASURES
from gmsmat.schedule.tolerance import allowance
from gmsmat.schedule.trips import measure_events
from gmsmat.studies.redispatch import (
    EVENT_ROWS,
    SHORTAGE_OF,
    Redispatch,
    equally_likely,
    plan_within,
)

# The shortages that an operator would shed load to avoid.
_GRAVE = ("surplus", "overload", "ramp")

# The parts of the cost that a window's own hours settle. The others are the same in every sample.
RUNNING_COSTS = ("generation", "curtailment", "penalties")


class Dispatched(NamedTuple):
    """How one scenario turned out in the kept hours of a window."""

    cost: float  # the sum of RUNNING_COSTS
    hourly: dict[str, Floats]  # "disturbance", MEASURES and SHORTAGES, each as (hour,)
    seam: Floats  # the columns' values in the last of those hours, where the next window begins


class Dispatcher:
    """A worker that dispatches its share of the scenarios, each from the last one's solution.

    ``seat`` is its position among the workers, and their number.
    """

    def __init__(self, problem: Redispatch, seat: tuple[int, int]) -> None:
        self._problem, self._seat = problem, seat
        self._lps: dict[int, ElasticLP] = {}
        self._kept = kept = problem.window.kept_within
        self._kept_case = window_of(problem.case, kept.start, kept.stop)

    def dispatch(
        self, scenarios: range, seams: Sequence[Floats], deadline: Deadline
    ) -> dict[int, Dispatched]:
        """Dispatch this worker's share of ``scenarios``, each from its seam."""
        turn, workers = self._seat
        share = list(zip(scenarios, seams, strict=True))[turn::workers]
        return {at: self._dispatch(at, seam, deadline) for at, seam in share}

    def _dispatch(self, at: int, seam: Floats, deadline: Deadline) -> Dispatched:
        for attempt in range(len(self._problem.attempts)):
            values, short = self._solve(attempt, at, seam, deadline)
            if all(short[name][self._kept.start :].max() <= FEASIBLE for name in _GRAVE):
                break
        return self._judge(at, values, short)

    def _solve(
        self, number: int, at: int, seam: Floats, deadline: Deadline
    ) -> tuple[Floats, dict[str, Floats]]:
        """The columns' values, and the MW by which each kind of row is broken in each hour."""
        problem, attempt = self._problem, self._problem.attempts[number]
        form, hours = attempt.lp.form, problem.case.num_hours
        if number not in self._lps:
            cost = form.recourse.cost
            self._lps[number] = ElasticLP(
                form, attempt.layout, problem.adapter, cost, attempt.price
            )
        outcome = self._lps[number].solve(at, attempt.lp.carried @ seam, True, deadline)
        # An absent row or column has the index -1, and so finds the 0 in the spare last entry.
        broken, values = (np.zeros(size + 1) for size in problem.shape)
        broken[attempt.lp.rows], values[attempt.lp.cols] = outcome.broken, outcome.values
        short: dict[str, Floats] = {name: np.zeros(hours) for name in SHORTAGES}
        for family, rows in problem.rows.items():
            name, amount = SHORTAGE_OF.get(family, "ramp"), broken[rows].reshape(-1, hours)
            # One excess can break several of a unit's rows, and is counted once.
            total = amount.max(axis=0, initial=0) if family in EVENT_ROWS else amount.sum(axis=0)
            short[name] = np.maximum(short[name], total)
        return values, short

    def _judge(self, at: int, values: Floats, short: dict[str, Floats]) -> Dispatched:
        """Work out the cost and the frequency in the kept hours, after every event that is set."""
        problem, kept = self._problem, self._kept
        scenario = equally_likely(self._kept_case.scenarios, slice(at, at + 1))
        case = altered(self._kept_case, scenarios=scenario)

        def power(family: str) -> Floats:
            return values[problem.cols[family][None, :, kept]]

        schedule = replace(
            plan_within(problem.plan, kept),
            output=power("output"),
            reserve=power("reserve"),
            spinning=power("spinning"),
            curtailed=case.available() - power("renewable"),
            shed=power("shed"),
        )
        measures, costs = measure_events(case, schedule), costs_of(case, schedule)
        hourly = {name: getattr(measures, name) for name in ("disturbance", *MEASURES)}
        rounding = allowance(case, measures.disturbance)
        for name in SHORTAGES:
            amount = schedule.shed[0].sum(axis=0) if name == "unserved" else short[name][kept]
            hourly[name] = np.where(amount > rounding, amount, 0.0)
        return Dispatched(sum(costs[part] for part in RUNNING_COSTS), hourly, values[problem.seam])
