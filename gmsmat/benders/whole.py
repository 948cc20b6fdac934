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
        best = _polished(model, adapter, record.first, record.deadline)
        if screen and (cuts := screen(best)).size:
            best = _polished(with_rows(model, cuts), adapter, record.first, record.deadline)
        record.first, record.objective = best, model.objective(best)


def _polished(model: Model, adapter: Adapter, values: Floats, deadline: Deadline) -> Floats:
    """Make the integers exactly whole, and the other columns the best for them."""
    values, integers = rounded(model, values), np.flatnonzero(model.integrality)
    if rest := restrict(model, integers, values[integers]):
        patience = Deadline(_GRACE) if deadline.remaining < _GRACE else deadline
        if (best := adapter(rest.model).solve(patience).values) is not None:
            values = rest.expand(best)
    return np.clip(values, model.col_lower, model.col_upper)
