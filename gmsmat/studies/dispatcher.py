"""Dispatching a plan in one scenario after another, and measuring how each turns out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.benders.elastic import FEASIBLE, ElasticLP
from gmsmat.progress import Deadline
from gmsmat.results.evaluation import SHORTAGES
from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.decisions import allowance
from gmsmat.schedule.frequency import MEASURES, measure
from gmsmat.studies.redispatch import SHORTAGE_OF, Redispatch, scenario_run

# What is bad enough to shed load for.
_GRAVE = ("surplus", "overload", "ramp")


class Sample(NamedTuple):
    """How one scenario turned out: its part of each array of an Evaluation."""

    cost: float
    disturbance: Floats  # (hour,)
    frequency: Floats  # (measure, hour)
    short: Floats  # (shortage, hour)


class Dispatcher:
    """One of ``seat[1]`` members that take the scenarios in turn, each on its own warm LPs."""

    def __init__(self, problem: Redispatch, seat: tuple[int, int]) -> None:
        self._problem, self._seat = problem, seat
        self._lps: dict[int, ElasticLP] = {}

    def dispatch(self, scenarios: range, deadline: Deadline) -> dict[int, Sample]:
        """This member's share of ``scenarios``."""
        turn, members = self._seat
        return {at: self._sample(at, deadline) for at in scenarios[turn::members]}

    def _sample(self, at: int, deadline: Deadline) -> Sample:
        for attempt in range(len(self._problem.attempts)):
            values, short = self._solve(attempt, at, deadline)
            if all(short[name].max() <= FEASIBLE for name in _GRAVE):
                break
        return self._judge(at, values, short)

    def _solve(self, number: int, at: int, deadline: Deadline) -> tuple[Floats, dict[str, Floats]]:
        """The columns' values, and the MW by which each kind of row is broken in each hour."""
        problem, attempt = self._problem, self._problem.attempts[number]
        form, hours = attempt.lp.form, problem.case.num_hours
        if number not in self._lps:
            cost = form.recourse.cost
            self._lps[number] = ElasticLP(
                form, attempt.layout, problem.adapter, cost, attempt.price
            )
        outcome = self._lps[number].solve(at, np.zeros(len(attempt.price)), True, deadline)
        # The spare last entry is what the index of an absent row or column finds.
        broken, values = (np.zeros(size + 1) for size in problem.shape)
        broken[attempt.lp.rows], values[attempt.lp.cols] = outcome.broken, outcome.values
        short: dict[str, Floats] = {name: np.zeros(hours) for name in SHORTAGES}
        for family, rows in problem.rows.items():
            name, amount = SHORTAGE_OF.get(family, "ramp"), broken[rows].reshape(-1, hours)
            # One excess can break several of a unit's rows, and is counted once.
            short[name] = np.maximum(short[name], amount.sum(axis=0))
        return values, short

    def _judge(self, at: int, values: Floats, short: dict[str, Floats]) -> Sample:
        problem, cols = self._problem, self._problem.cols
        case = problem.case.with_scenarios(scenario_run(problem.case.scenarios, at, at + 1))
        schedule = replace(
            problem.plan,
            output=values[None, cols["output"]],
            reserve=values[None, cols["reserve"]],
            spinning=values[None, cols["spinning"]],
            curtailed=case.available() - values[cols["renewable"]],
            shed=values[None, cols["shed"]],
        )
        measures = measure(case, schedule)
        short = short | {"unserved": schedule.shed[0].sum(axis=0)}
        amounts = np.array([short[name] for name in SHORTAGES])
        return Sample(
            sum(costs_of(case, schedule).values()),
            measures.disturbance,
            np.array([getattr(measures, name) for name in MEASURES]),
            np.where(amounts > allowance(measures.disturbance), amounts, 0.0),
        )
