"""No decomposition: one model, handed whole to the solver."""

import math

import numpy as np

from gmsmat.adapters import Adapter, Deadline, Search, Solution
from gmsmat.arrays import Floats
from gmsmat.benders.record import Record, Screen
from gmsmat.matrix import Model
from gmsmat.matrix.restriction import restrict, rounded, with_rows

# Seconds that the last LP may take after the deadline, so that a stopped search ends tidily.
_GRACE = 2.0


def solve_whole(
    model: Model, adapter: Adapter, record: Record, screen: Screen | None, seed: int
) -> None:
    """Search until the record is finished. Its ``first`` holds all of the model's columns."""

    def watch(found: Solution) -> bool:
        record.prove(found.bound)
        if found.values is not None and not (screen and screen(found.values).size):
            record.offer(found.objective, found.values)
        return record.finished

    record.enter("branching")
    while not record.finished and not record.deadline.expired:
        search = Search(gap=record.gap, start=record.first, seed=seed, watch=watch)
        found = adapter(model).solve(record.deadline, search)
        if found.status == "unbounded":
            record.objective = -math.inf
            return
        watch(found)
        if found.status == "infeasible":
            record.prove(math.inf)
        record.count()
        if found.values is None or screen is None or not (cuts := screen(found.values)).size:
            break
        model = with_rows(model, cuts)
    if record.first is not None and model.integrality.any():
        best = _completed(model, adapter, record.deadline, screen, record.first)
        record.first = rounded(model, record.first) if best is None else best
        record.objective = model.objective(record.first)


def offer_start(
    model: Model, adapter: Adapter, record: Record, screen: Screen | None, first: Floats
) -> None:
    """Record the best point that has the integers of ``first``, the model's leading columns."""
    values = np.pad(first, (0, model.num_cols - len(first)))
    if (best := _completed(model, adapter, record.deadline, screen, values)) is not None:
        record.offer(model.objective(best), best)


def _completed(
    model: Model, adapter: Adapter, deadline: Deadline, screen: Screen | None, values: Floats
) -> Floats | None:
    """The point with its integers exactly whole, and the other columns the best for them."""
    integers = np.flatnonzero(model.integrality)
    rest = restrict(model, integers, np.round(values[integers]))
    patience = Deadline(_GRACE) if deadline.remaining < _GRACE else deadline
    if rest is None or (found := adapter(rest.model).solve(patience).values) is None:
        return None
    best = np.clip(rest.expand(found), model.col_lower, model.col_upper)
    if screen and (cuts := screen(best)).size:
        return _completed(with_rows(model, cuts), adapter, deadline, None, values)
    return best
