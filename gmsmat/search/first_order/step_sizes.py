"""How far the first-order method may move each column and each dual in one step.

For any positive sizes u of the columns and v of the duals, the steps u / (|A|ᵀv) and v / (|A|u)
converge (Pock and Chambolle, 2011). They converge fastest when u and v are the true sizes. That
matters here, because a unit of 1,000 MW and a unit of 1 MW have the same rows in their binaries,
but duals on those rows that differ a thousandfold.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats
from gmsmat.matrix import Model

# A binary's size reaches those that are this many rows away, such as from a unit to its job.
_PASSES = 3
# A long row, such as a balance, sets a price for many columns, and all of them wait for it to
# settle. Its dual's size counts once for so many entries, up to so many times.
_LONG_ROW, _MOST_TIMES = 50, 3


@dataclass(frozen=True, eq=False)
class StepSizes:
    primal: Floats  # (column,)
    dual: Floats  # (row,)
    price: float  # a first guess at the cost that a dual of size 1 stands for


def step_sizes(model: Model) -> StepSizes:
    entries, span = abs(model.A), _spans(model)
    dual = _dual_sizes(model, sparse.csr_array(entries * span), span)
    dual *= (np.diff(entries.indptr) / _LONG_ROW).clip(1, _MOST_TIMES)
    pull, reach = entries.T @ dual, entries @ span
    costed = (model.cost != 0) & (pull > 0)
    price = float(np.median(np.abs(model.cost[costed]) / pull[costed])) if costed.any() else 1.0
    # A column in no row may take any step, and so may the dual of an empty row.
    smallest = pull[pull > 0].min(initial=1.0)
    return StepSizes(span / pull.clip(smallest), dual / np.where(reach > 0, reach, 1.0), price)


def _spans(model: Model) -> Floats:
    """The distance between each column's bounds, or a large usual one where that is infinite."""
    span = model.col_upper - model.col_lower
    known = np.isfinite(span) & (span > 0)
    return np.where(known, span, np.quantile(span[known], 0.99) if known.any() else 1.0)


def _dual_sizes(model: Model, terms: sparse.csr_array, span: Floats) -> Floats:
    """1 for a row that holds a quantity, such as MW. For a row of shares and binaries alone, the
    largest quantity that one of them switches. ``terms`` is how much each entry can move its row.
    """
    quantity = (model.integrality == 0) & (span != 1)
    direct = terms @ quantity > 0
    largest = terms.max(axis=1).toarray() if terms.nnz else np.zeros(model.num_rows)
    row = np.repeat(np.arange(model.num_rows), np.diff(terms.indptr))
    switched, sizes = terms.T @ (1.0 * direct), np.zeros(model.num_rows)
    for _ in range(_PASSES):
        np.maximum.at(sizes, row, switched[terms.indices] / largest[row].clip(1e-300))
        sizes[direct] = 1.0
        np.maximum.at(switched, terms.indices, terms.data * sizes[row])
    return np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)
