"""The dispatch of a fixed plan, in which each rule gives way at a price, so none is infeasible."""

from dataclasses import dataclass, replace

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.benders.layout import Layout
from gmsmat.formulation import ModelOptions, formulate
from gmsmat.formulation.network import quickest_form
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Scenarios
from gmsmat.matrix import ABSENT, IndexMaps, Model, TwoStage
from gmsmat.matrix.narrowing import Narrowed, narrow
from gmsmat.schedule.decisions import Schedule, on_before

# The rows behind each shortage. Those that are not listed are the units' own limits.
SHORTAGE_OF = {
    "spinning_reserve": "spinning",
    "qss": "reserve",
    "line_limit": "overload",
    "balance": "surplus",
}

# Spinning reserve, the first rule to give way, is worth this many of the dearest MWh: far above
# what keeping any rule costs, yet leaving the dearer prices within reach of a solver's precision.
_RESERVE_PRICE = 100.0
# Up to this many MW of load are shed to take 1 MW off an overloaded line.
_LINE_PRICE = 100.0


@dataclass(frozen=True, eq=False)
class Attempt:
    """One LP, with the price of each MW by which each of its rows is broken."""

    lp: Narrowed
    layout: Layout
    price: Floats


@dataclass(frozen=True, eq=False)
class Redispatch:
    """A plan on some scenarios. ``cols`` and ``rows`` label the LPs before they were narrowed.

    Columns for shedding can outnumber all others, so unless the case prices it, a first LP does
    without them, and the second is only for scenarios that the first cannot serve.
    """

    case: Case
    plan: Schedule  # without its powers
    cols: IndexMaps
    rows: IndexMaps
    shape: tuple[int, int]
    attempts: tuple[Attempt, ...]
    adapter: Adapter


def pose_dispatch(
    case: Case, scenarios: Scenarios, plan: Schedule, security: str, adapter: Adapter, sound: bool
) -> Redispatch:
    """The dispatch at the plan's ``security``. Only a ``sound`` plan, whose jobs and commitment
    keep their rules, can have the tightened rows."""
    unpriced = case.penalties.load_shedding is None
    # RoCoF and nadir have no rows in the dispatch, and shedding needs a price to have columns.
    settings: dict[str, float | None] = {"frequency.rocof_max": None, "frequency.nadir_max": None}
    settings |= {"penalties.load_shedding": 1.0} if unpriced else {}
    elastic = case.replace(settings=settings).with_scenarios(scenarios)
    network = quickest_form(elastic, whole=False)
    form = formulate(
        elastic, ModelOptions.checked(elastic, security, network=network), tighten=sound
    )
    cost, price = _prices(form.recourse, case.penalties.load_shedding)
    form = replace(form, recourse=replace(form.recourse, cost=cost))

    cols, size, off = form.recourse.cols, len(cost), plan.commitment == 0
    idle = _marked(size, *(cols[name][off] for name in ("output", "reserve", "spinning")))
    held = [idle | _marked(size, cols["shed"]), idle] if unpriced else [idle]
    point = _first_stage(case, plan, form)
    blank = np.empty(0)
    return Redispatch(
        case.with_scenarios(scenarios),
        replace(plan, output=blank, reserve=blank, spinning=blank, curtailed=blank, shed=blank),
        cols,
        form.recourse.rows,
        (len(price), size),
        tuple(_attempt(narrow(form, point, at_zero), price) for at_zero in held),
        adapter,
    )


def scenario_run(scenarios: Scenarios, first: int, end: int) -> Scenarios:
    """Some consecutive scenarios, as equally likely."""
    names = scenarios.name[first:end]
    equal = np.full(len(names), 1 / len(names))
    return Scenarios(names, equal, scenarios.profile, scenarios.values[first:end])


def _attempt(lp: Narrowed, price: Floats) -> Attempt:
    # A simple row becomes a bound and never gives way, which suits only the dearest of them.
    layout, own = Layout.of(lp.form), price[lp.rows]
    return Attempt(lp, replace(layout, simple=layout.simple & (own == price.max())), own)


def _first_stage(case: Case, plan: Schedule, form: TwoStage) -> Floats:
    """The plan in the columns that the dispatch depends on."""
    on, before = plan.commitment > 0, on_before(case, plan.commitment)
    given = {"on": on, "start": on & ~before, "stop": before & ~on, "shortfall": plan.shortfall}
    point = np.zeros(form.first.num_cols)
    for family, values in given.items():
        cols = form.first.cols[family]
        point[cols[cols != ABSENT]] = values[cols != ABSENT]
    return point


def _prices(recourse: Model, shedding: float | None) -> tuple[Floats, Floats]:
    """The columns' costs and the rows' prices. As an operator would, they give up reserves first,
    then shed load, and only then overload a line or leave output with nowhere to go."""
    cost = recourse.cost.copy()
    # Where the case prices shedding, its plans shed load to keep their reserves, and so must this.
    reserve = _RESERVE_PRICE * np.abs(cost).max(initial=1.0)
    if shedding is None:
        shedding = 4 * reserve
        cost[_marked(len(cost), recourse.cols["shed"])] = shedding
    line = max(_LINE_PRICE * shedding, 8 * reserve)
    prices = {"spinning": reserve, "reserve": 2 * reserve, "overload": line, "surplus": 3 * line}
    price = np.full(recourse.num_rows, 30 * line)
    for family, shortage in SHORTAGE_OF.items():
        if family in recourse.rows:
            price[_marked(len(price), recourse.rows[family])] = prices[shortage]
    return cost, price


def _marked(size: int, *indices: Ints) -> Bools:
    marked = np.zeros(size, dtype=bool)
    for index in indices:
        marked[index[index != ABSENT]] = True
    return marked
