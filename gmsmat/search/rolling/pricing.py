"""Pricing one window: its LP shows which units should run, and its duals give part of a bound.

A window that stood alone would let a unit earn back its start-up cost anew in each window, and
the prices of all windows together would then be far too generous. So each window hands on what it
is *worth* to each unit to be on as the window ends, and the next one charges that for being on as
it begins. The windows' prices then bound the horizon nearly as well as its one huge LP would.
The worth of each store's energy is handed on in the same way.
"""

from dataclasses import dataclass

import numpy as np

from gmsmat.adapters import Adapter, Deadline
from gmsmat.arrays import Floats
from gmsmat.formulation import ModelOptions
from gmsmat.matrix import Model, Rows
from gmsmat.matrix.restriction import restrict
from gmsmat.search.rolling.cut_loop import Relaxed, solve_relaxed
from gmsmat.search.rolling.prices import Prices, prices_of
from gmsmat.search.rolling.unit_paths import Sweep
from gmsmat.search.rolling.window import Window
from gmsmat.search.rolling.window_model import WindowModel, scenario_groups


@dataclass(frozen=True, eq=False)
class Priced:
    prices: Prices
    on: Floats  # (unit, kept hour): the LP's commitment
    worth: Floats  # (unit,): how much more the cheapest way costs that ends on than off
    stored_worth: Floats  # (store,): of one more MWh as the kept hours end


def price(
    window: Window,
    worth: Floats,
    stored_worth: Floats,
    means: int,
    options: ModelOptions,
    adapter: Adapter,
    deadline: Deadline,
) -> Priced | None:
    """None if the LP is infeasible. ``worth`` is charged in a pinned first hour, and
    ``stored_worth`` values each store's energy at the window's two ends."""
    matrices, groups = WindowModel(window, options), scenario_groups(window.case, means)
    plain, model = matrices.stacked(groups), matrices.priced(groups, worth, stored_worth)
    found = solve_relaxed(model, adapter, deadline, matrices.form.first)
    if found is None:
        return None
    duals = _with_idle_units(plain, model, found, adapter, deadline)
    prices = prices_of(window, plain, found.cuts, duals, matrices.weights(groups))

    charges, last = prices.charges.copy(), window.kept.stop - 1
    charges[0, :, 0] += window.pinned[0] * worth
    paths = Sweep(window.case, window.most_on == 0).run(*charges)
    with np.errstate(invalid="ignore"):
        worth = paths.running[:, last] - paths.resting[:, last]
    # A unit that is out has no way to be on, and one held on by its history none to be off.
    worth = np.where(np.isfinite(worth), worth, (worth > 0) * charges[1].max(axis=1))
    on = found.values[plain.cols["on"]][:, window.kept]
    return Priced(prices, on, worth, _stored_worth(plain, found.duals, last))


def _stored_worth(model: Model, duals: Floats, last: int) -> Floats:
    """What the rows of the next hour pay for the energy held after the ``last`` one."""
    if "energy" not in model.cols:
        return np.empty(0)
    following = model.rows.along("hour", model.num_rows) == last + 1
    paid = model.A.T @ (duals[: model.num_rows] * following)
    return np.asarray(paid[model.cols["energy"][..., last]].sum(axis=0))


def _with_idle_units(
    plain: Model, model: Model, found: Relaxed, adapter: Adapter, deadline: Deadline
) -> Floats:
    """The duals, with those of units that are off put right.

    Such a unit's rows have many optimal duals, most of which overstate what it would earn. The
    least come from the small LP in which it runs and sells at the other rows' prices.
    """
    on = plain.cols["on"]
    idle = on[found.values[on] <= 0]
    if not len(idle):
        return found.duals
    rest = restrict(plain, idle, np.zeros(len(idle)))
    if rest is None:
        # Held off, the units could not even meet a row that the draft's demands had lifted.
        return found.duals
    second = plain.col_scenario >= 0
    settled = second & (plain.col_lower < plain.col_upper)
    settled[rest.free] = False
    terms = abs(plain.A)
    own = (terms @ settled > 0) & (terms @ (second & ~settled) == 0)
    duals = found.duals * np.append(~own, np.ones(found.cuts.size))
    rows, cols = np.flatnonzero(own & ~plain.row_lazy), np.flatnonzero(settled)
    running = np.zeros(plain.num_cols)
    running[on] = plain.col_upper[on]
    matrix = plain.A[rows]
    shift = matrix @ running
    reduced = plain.cost - Rows.join([plain.constraints, found.cuts], plain.num_cols).A.T @ duals
    selling = Model.from_arrays(
        matrix[:, cols],
        cost=reduced[cols],
        row_lower=plain.row_lower[rows] - shift,
        row_upper=plain.row_upper[rows] - shift,
        col_lower=model.col_lower[cols],
        col_upper=model.col_upper[cols],
    )
    if (sold := solve_relaxed(selling, adapter, deadline)) is None:
        return found.duals
    duals[rows] = sold.duals
    return duals
