"""A whole point from an LP's: round a few decisions up, solve again, and repeat."""

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.benders.decomposition import Decomposition
from gmsmat.benders.guide import nearby_max
from gmsmat.matrix import ABSENT
from gmsmat.matrix.restriction import TOLERANCE, Restriction, relaxed, restrict

# Decisions this many blocks apart hardly affect each other, so they are rounded in one step.
_APART = 6
# A decision this near to its next whole number is rounded with the others, wherever it lies.
_NEARLY = 0.9


def dive(state: Decomposition, point: Floats) -> Floats | None:
    """A point whose decisions are all whole; None if rounding runs into a dead end.

    The dive is far quicker with the decisions fixed that are already whole. If that leaves it too
    little room, only those at their upper bounds stay fixed, and then none.
    """
    model, decisions = state.master.model(), state.guide.decisions
    cols = decisions[decisions != ABSENT]
    whole = _fractions(point[cols]) == 0
    for held in (whole, whole & (point[cols] > model.col_upper[cols] - 0.5), whole & False):
        rest = restrict(model, cols[held], np.round(point[cols[held]]))
        if rest and (found := _descend(state, rest)) is not None:
            return found
    return None


def _descend(state: Decomposition, rest: Restriction) -> Floats | None:
    solver = state.adapter(relaxed(rest.model))
    lower, upper = rest.model.col_lower.copy(), rest.model.col_upper.copy()
    values = state.solve_lp(solver).values
    while values is not None:
        point = rest.expand(values)
        cols = np.searchsorted(rest.free, _next_to_round(state, point))
        if not len(cols):
            return point
        ceiling = np.ceil(values)
        while True:
            solver.set_col_bounds(cols, np.minimum(ceiling[cols], upper[cols]), upper[cols])
            if (values := state.solve_lp(solver).values) is not None:
                lower[cols] = ceiling[cols]
                break
            solver.set_col_bounds(cols, lower[cols], upper[cols])
            if len(cols) == 1:
                upper[cols] = ceiling[cols] - 1
                solver.set_col_bounds(cols, lower[cols], upper[cols])
                values = state.solve_lp(solver).values
                break
            cols = cols[: len(cols) // 2]
    return None


def _next_to_round(state: Decomposition, point: Floats) -> Ints:
    """The leading decisions one at a time; then the nearest to whole in each stretch of blocks."""
    fractions = np.append(_fractions(point), 0.0)
    leading, local = state.guide.leading, state.guide.local
    if (fraction := fractions[leading]).any():
        return np.union1d(leading.flat[fraction.argmax()], leading[fraction > _NEARLY])
    # Of items that are alike, one is preferred throughout.
    fraction = fractions[local] * (1 + TOLERANCE / 10 * np.arange(len(local))[:, None])
    best = fraction.max(axis=0)
    peaks = np.flatnonzero((best > 0) & (best > nearby_max(best, _APART) - 1e-9))
    return np.union1d(local[fraction.argmax(axis=0)[peaks], peaks], local[fraction > _NEARLY])


def _fractions(values: Floats) -> Floats:
    return np.where(np.abs(values - np.round(values)) > TOLERANCE, values % 1, 0.0)
