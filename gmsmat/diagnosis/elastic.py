"""Whether some of a model's rows can be kept, and the point that breaks others least.

The model's cost only steers the solver, which flounders where all points cost the same.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gmsmat.adapters import Adapter, Search, Solution
from gmsmat.arrays import Floats, Ints
from gmsmat.matrix import Model, Rows
from gmsmat.matrix.restriction import TOLERANCE, relaxed, restrict
from gmsmat.progress import Deadline, Stopped

# In a row's own unit. A smaller breach is the solver's tolerance.
_BREACH = 1e-5
# Against steering costs of about 1, this leaves a breach within a few kW of the least.
_BREACH_COST = 1e4
# The least breach is only quoted, so a rough one will do: within this share, or the best that
# these seconds have found.
_GAP = 1e-3
_PATIENCE = 2.0
# A gap that the first point closes.
_ANY_GAP = 1e6


@dataclass(frozen=True, eq=False)
class Closest:
    values: Floats  # 0 for a column that is in none of the rows
    breach: Floats  # of each row; 0 for all but the soft ones


def can_keep(model: Model, rows: Ints, adapter: Adapter, deadline: Deadline) -> bool:
    """Whether a point keeps these rows. Raises Stopped if the deadline leaves that open."""
    part, _ = _part(model, model.constraints.take(rows), 0)
    return _search(part, adapter, deadline, _ANY_GAP) is not None


def closest_point(
    model: Model, hard: Ints, soft: Ints, adapter: Adapter, deadline: Deadline
) -> Closest | None:
    """None if the ``hard`` rows admit no point. Raises Stopped if the deadline leaves that open."""
    part, used = _part(model, model.constraints.take(np.append(hard, soft)), len(soft))
    if (found := _search(part, adapter, deadline, _GAP)) is None:
        return None
    values, breach = np.zeros(model.num_cols), np.zeros(model.num_rows)
    values[used] = found[: len(used)]
    breach[soft] = model.constraints.take(soft).violation(values)
    return Closest(values, np.where(breach > _BREACH, breach, 0.0))


def _search(model: Model, adapter: Adapter, deadline: Deadline, gap: float) -> Floats | None:
    """A point within ``gap`` of the best, or the best by the time that patience runs out."""
    lp = adapter(relaxed(model)).solve(deadline)
    if lp.values is None or not model.integrality.any():
        return _point(lp)
    # Keeping what the LP has made whole nearly always works, in a fraction of the MIP's presolve.
    whole = np.rint(lp.values)
    settled = np.flatnonzero((model.integrality > 0) & (abs(lp.values - whole) < TOLERANCE))
    if rest := restrict(model, settled, whole[settled]):
        near = adapter(rest.model).solve(deadline.child(_PATIENCE), Search(gap=gap))
        if near.values is not None:
            start = rest.expand(near.values)
            if near.objective - lp.objective <= gap * max(abs(near.objective), 1.0):
                return start
            better = adapter(model).solve(deadline.child(_PATIENCE), Search(gap=gap, start=start))
            return better.values if better.objective < near.objective else start
    patience, seen = Deadline(_PATIENCE), False

    def good_enough(found: Solution) -> bool:
        nonlocal seen
        seen = seen or found.values is not None
        return seen and patience.expired

    return _point(adapter(model).solve(deadline, Search(gap=gap, watch=good_enough)))


def _point(found: Solution) -> Floats | None:
    if found.values is None and found.status != "infeasible":
        raise Stopped
    return found.values


def _part(model: Model, rows: Rows, count: int) -> tuple[Model, Ints]:
    """``rows`` over the columns that they use, with priced slack in the last ``count``."""
    used, identity = np.unique(rows.A.indices), sparse.eye_array(rows.size, format="csc")
    soft = np.arange(rows.size - count, rows.size)
    below, above = (soft[np.isfinite(side[soft])] for side in (rows.lower, rows.upper))
    added = (0, len(below) + len(above))
    part = Model.from_arrays(
        sparse.hstack([rows.A[:, used], identity[:, below], -identity[:, above]]),
        cost=np.pad(model.cost[used], added, constant_values=_BREACH_COST),
        row_lower=rows.lower,
        row_upper=rows.upper,
        col_lower=np.pad(model.col_lower[used], added),
        col_upper=np.pad(model.col_upper[used], added, constant_values=np.inf),
        integrality=np.pad(model.integrality[used], added),
    )
    return part, used
