"""The lower bound that any duals prove for a model, however they were found."""

import math
from dataclasses import replace

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.matrix.model import Model

# A column that is a sum of sums gets its bounds in this many passes.
_PASSES = 3


def dual_bound(model: Model, duals: Floats, *, unbounded_at: Floats | None = None) -> float:
    """The least of ``cost @ x`` less the duals' worth of the rows, within the columns' bounds.

    This is -inf if a column gains without limit. With ``unbounded_at``, such columns are held at
    those values instead, which gives an estimate and no proof.
    """
    side = np.where(duals > 0, model.row_lower, model.row_upper)
    usable = np.isfinite(side) & np.isfinite(duals)
    duals = np.where(usable, duals, 0.0)
    reduced_cost = model.cost - model.A.T @ duals
    best = np.where(reduced_cost > 0, model.col_lower, model.col_upper)
    if unbounded_at is not None:
        best = np.where(np.isfinite(best), best, unbounded_at)
    moved = reduced_cost != 0
    bound = model.offset + duals[usable] @ side[usable] + reduced_cost[moved] @ best[moved]
    return float(bound) if math.isfinite(bound) else -math.inf


def boxed(model: Model) -> Model:
    """The same model, with each infinite column bound replaced by one that the rows imply."""
    lower, upper = model.col_lower.copy(), model.col_upper.copy()
    if np.isfinite([lower, upper]).all():
        return model
    entries = model.A.tocoo()
    entries.eliminate_zeros()
    row, col = entries.row, entries.col
    for _ in range(_PASSES):
        # Each side of a row is read as: the sum of weight × column is at most the limit.
        for weight, limit in ((entries.data, model.row_upper), (-entries.data, -model.row_lower)):
            least = weight * np.where(weight > 0, lower[col], upper[col])
            endless = np.isinf(least)
            least[endless] = 0.0
            others = np.bincount(row, least, model.num_rows)[row] - least
            known = np.bincount(row, endless, model.num_rows)[row] == endless
            implied = (limit[row] - others) / weight
            capped = known & (weight > 0) & np.isinf(upper[col])
            floored = known & (weight < 0) & np.isinf(lower[col])
            np.minimum.at(upper, col[capped], implied[capped])
            np.maximum.at(lower, col[floored], implied[floored])
    return replace(model, col_lower=lower, col_upper=upper)
