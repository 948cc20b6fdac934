"""The point of a model that keeps some rows and breaks others as little as it can."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gmsmat.adapters import Adapter, Search, Solution
from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.matrix import Model
from gmsmat.matrix.restriction import only_rows, relaxed
from gmsmat.progress import Deadline, Stopped

# In a row's own unit. A smaller breach is the solver's tolerance.
BREACH = 1e-5
# The least breach is only quoted, so a rough one will do: within this share, or what these
# seconds have found once it is proven that there is one.
_GAP = 0.01
_PATIENCE = 2.0


@dataclass(frozen=True, eq=False)
class Closest:
    values: Floats
    breach: Floats  # of each row; 0 for all but the soft ones


def closest_point(
    model: Model, hard: Ints, soft: Ints, adapter: Adapter, deadline: Deadline
) -> Closest | None:
    """None if the ``hard`` rows alone admit no point. Rows in neither list are left out.

    Raises Stopped if the deadline leaves open whether the ``soft`` rows must be broken.
    """
    elastic = _with_slack(only_rows(model, np.append(hard, soft)), len(soft))
    loaded = ~elastic.row_lazy
    found = _solve_lazily(relaxed(elastic), loaded, adapter, deadline)
    if found.values is not None and elastic.integrality.any():
        found = _solve_lazily(elastic, loaded, adapter, deadline)
    if found.values is None:
        return None
    values, breach = found.values[: model.num_cols], np.zeros(model.num_rows)
    breach[soft] = model.constraints.take(soft).violation(values)
    return Closest(values, np.where(breach > BREACH, breach, 0.0))


def _with_slack(model: Model, count: int) -> Model:
    """Let the last ``count`` rows be broken either way, with that as the only cost."""
    rows = np.arange(model.num_rows - count, model.num_rows)
    identity = sparse.eye_array(model.num_rows, format="csc")
    below, above = (rows[np.isfinite(side[rows])] for side in (model.row_lower, model.row_upper))
    added = (0, len(below) + len(above))
    return replace(
        model,
        A=sparse.hstack([model.A, identity[:, below], -identity[:, above]], format="csr"),
        col_lower=np.pad(model.col_lower, added),
        col_upper=np.pad(model.col_upper, added, constant_values=np.inf),
        cost=np.pad(np.zeros(model.num_cols), added, constant_values=1.0),
        offset=0.0,
        integrality=np.pad(model.integrality, added),
        col_block=np.pad(model.col_block, added),
    )


def _solve_lazily(model: Model, loaded: Bools, adapter: Adapter, deadline: Deadline) -> Solution:
    """Solve with the ``loaded`` rows, and mark and add the others as they are broken."""
    solver, patience = adapter(only_rows(model, np.flatnonzero(loaded))), Deadline(_PATIENCE)
    seen = False

    def good_enough(found: Solution) -> bool:
        nonlocal seen
        seen = seen or found.values is not None
        return seen and found.bound > BREACH and patience.expired

    while True:
        found = solver.solve(deadline, Search(gap=_GAP, watch=good_enough))
        if found.status == "infeasible":
            return found
        if found.values is None or (found.status == "stopped" and found.bound <= BREACH):
            raise Stopped
        broken = np.flatnonzero(~loaded & (model.constraints.violation(found.values) > BREACH))
        if not len(broken):
            return found
        loaded[broken] = True
        solver.add_rows(model.constraints.take(broken))
