"""The dispatch of a fixed plan, in which each rule gives way at a price, so none is infeasible."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats, Ints
from gmsmat.benders.elastic import ElasticLP, Outcome
from gmsmat.benders.layout import Layout
from gmsmat.formulation import formulate
from gmsmat.formulation.network import quickest_form
from gmsmat.inputs.case import Case
from gmsmat.inputs.data import Scenarios
from gmsmat.matrix import ABSENT, TwoStage
from gmsmat.progress import Deadline
from gmsmat.results.costs import costs_of
from gmsmat.results.evaluation import SHORTAGES
from gmsmat.results.frequency import MEASURES, measure
from gmsmat.results.schedule import Schedule, allowance, on_before

# The rows behind each shortage. Those that are not listed are the units' own limits.
_SHORTAGE_OF = {
    "spinning_reserve": "spinning",
    "qss": "reserve",
    "line_limit": "overload",
    "balance": "surplus",
}

# Spinning reserve, the first rule to give way, is worth this many of the dearest MWh: far above
# what keeping any rule costs, yet leaving the dearer prices within reach of a solver's precision.
_RESERVE_PRICE = 100.0
# Load is shed to relieve a line as long as 1 MW of it flows there for each this many MW shed.
_LINE_PRICE = 100.0


class Sample(NamedTuple):
    """How one scenario turned out. The arrays are those of an Evaluation, for one sample."""

    cost: float
    disturbance: Floats  # (hour,)
    frequency: Floats  # (measure, hour)
    short: Floats  # (shortage, hour)


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a dispatcher needs. ``plan`` has only the first stage's decisions."""

    case: Case
    plan: Schedule
    form: TwoStage
    layout: Layout
    shift: Floats  # (row,): what the plan adds to each row
    cost: Floats  # (column,)
    price: Floats  # (row,): of each MW by which the row is broken
    adapter: Adapter


def pose_dispatch(
    case: Case, scenarios: Scenarios, plan: Schedule, security: str, adapter: Adapter, sound: bool
) -> Problem:
    """The second stage at the plan's ``security``. Only a ``sound`` plan, which keeps the rules of
    the first stage, can have the tightened rows."""
    unpriced = case.penalties.load_shedding is None
    # RoCoF and nadir have no rows in the dispatch, and shedding needs a price to have columns.
    settings: dict[str, float | None] = {"frequency.rocof_max": None, "frequency.nadir_max": None}
    settings |= {"penalties.load_shedding": 1.0} if unpriced else {}
    elastic = case.replace(settings=settings).with_scenarios(scenarios)
    network = quickest_form(elastic, whole=False)
    form = formulate(elastic, security=security, network=network, tighten=sound)
    powers = dict.fromkeys(("output", "reserve", "spinning", "curtailed", "shed"), np.empty(0))
    return Problem(
        case.with_scenarios(scenarios),
        replace(plan, **powers),
        form,
        Layout.of(form),
        form.technology @ _first_stage(case, plan, form),
        *_prices(form, case.penalties.load_shedding),
        adapter,
    )


def _first_stage(case: Case, plan: Schedule, form: TwoStage) -> Floats:
    """The plan in the columns that the dispatch depends on."""
    on, before = plan.commitment > 0, on_before(case, plan.commitment)
    given = {"on": on, "start": on & ~before, "stop": before & ~on, "shortfall": plan.shortfall}
    point = np.zeros(form.first.num_cols)
    for family, values in given.items():
        cols = form.first.cols[family]
        point[cols[cols != ABSENT]] = values[cols != ABSENT]
    return point


def _prices(form: TwoStage, shedding: float | None) -> tuple[Floats, Floats]:
    """The columns' costs and the rows' prices. As an operator would, they give up reserves first,
    then shed load, and only then overload a line or leave output with nowhere to go."""
    recourse, cost = form.recourse, form.recourse.cost.copy()
    # Where the case prices shedding, its plans shed load to keep their reserves, and so must this.
    reserve = max(_RESERVE_PRICE * np.abs(cost).max(initial=0), _RESERVE_PRICE)
    if shedding is None:
        shedding = 4 * reserve
        cost[_present(recourse.cols["shed"])] = shedding
    line = max(_LINE_PRICE * shedding, 8 * reserve)
    prices = {"spinning": reserve, "reserve": 2 * reserve, "overload": line, "surplus": 3 * line}
    price = np.full(recourse.num_rows, 30 * line)
    for family, shortage in _SHORTAGE_OF.items():
        if family in recourse.rows:
            price[_present(recourse.rows[family])] = prices[shortage]
    return cost, price


def _present(index: Ints) -> Ints:
    return index[index != ABSENT]


class Dispatcher:
    """One of ``seat[1]`` members that take the scenarios in turn, each on its own warm LP."""

    def __init__(self, problem: Problem, seat: tuple[int, int]) -> None:
        self._problem, self._seat = problem, seat
        self._lp = ElasticLP(
            problem.form, problem.layout, problem.adapter, problem.cost, problem.price
        )

    def dispatch(self, scenarios: range, deadline: Deadline) -> dict[int, Sample]:
        """This member's share of ``scenarios``."""
        turn, members = self._seat
        return {
            at: self._judge(at, self._lp.solve(at, self._problem.shift, True, deadline))
            for at in scenarios[turn::members]
        }

    def _judge(self, at: int, outcome: Outcome) -> Sample:
        problem = self._problem
        case = problem.case.with_scenarios(scenario_run(problem.case.scenarios, at, at + 1))
        cols, values = problem.form.recourse.cols, np.append(outcome.values, 0.0)[None]
        schedule = replace(
            problem.plan,
            **{name: values[:, cols[name]] for name in ("output", "reserve", "spinning", "shed")},
            curtailed=case.available() - values[:, cols["renewable"]],
        )
        measures, short = measure(case, schedule), self._shortages(outcome.broken)
        short["unserved"] = schedule.shed[0].sum(axis=0)
        amounts = np.array([short[name] for name in SHORTAGES])
        return Sample(
            sum(costs_of(case, schedule).values()),
            measures.disturbance,
            np.array([getattr(measures, name) for name in MEASURES]),
            np.where(amounts > allowance(measures.disturbance), amounts, 0.0),
        )

    def _shortages(self, broken: Floats) -> dict[str, Floats]:
        """The MW by which each kind of row is broken in each hour."""
        hours, broken = self._problem.case.num_hours, np.append(broken, 0.0)
        short: dict[str, Floats] = {name: np.zeros(hours) for name in SHORTAGES}
        for family, rows in self._problem.form.recourse.rows.items():
            name, amount = _SHORTAGE_OF.get(family, "ramp"), broken[rows].reshape(-1, hours)
            # One excess can break several of a unit's rows, and is counted once.
            short[name] = np.maximum(short[name], amount.sum(axis=0))
        return short


def scenario_run(scenarios: Scenarios, first: int, end: int) -> Scenarios:
    """Some consecutive scenarios, as equally likely."""
    names = scenarios.name[first:end]
    equal = np.full(len(names), 1 / len(names))
    return Scenarios(names, equal, scenarios.profile, scenarios.values[first:end])
