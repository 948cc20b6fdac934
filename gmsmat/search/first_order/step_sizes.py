"""How far the first-order method may move each column and each dual in one step.

For any positive sizes u of the columns and v of the duals, the steps u / (|A|ᵀv) and v / (|A|u)
converge (Pock and Chambolle, 2011). They converge fastest when u and v are the true sizes. That
matters here, because a unit of 1,000 MW and a unit of 1 MW have the same rows in their binaries,
but duals on those rows that differ a thousandfold.
"""

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats
from gmsmat.matrix import Model

# A binary's size reaches those that are this many rows away, such as from a unit to its job.
_PASSES = 3
# A long row, such as a balance, sets a price for many columns, and all of them wait for it to
# settle. Its dual's size counts once for so many entries, up to so many times.
_LONG_ROW, _MOST_TIMES = 50, 3
# A dual's pace counts as no less and no more than these multiples of the usual one, and its size
# grows by this factor at most. The limits keep the steps from swinging.
_PACES, _MOST_BOOST = (0.5, 10.0), 100.0


class StepSizes:
    """``primal`` has a step for each column, and ``dual`` one for each row.

    ``price`` is a first guess at the cost that a dual of size 1 stands for. The steps of
    ``earlier``, whose model had only the first of these rows, keep what they have learnt.
    """

    def __init__(self, model: Model, earlier: "StepSizes | None" = None) -> None:
        self._entries, self._span = abs(model.A), _spans(model)
        self._sizes = _dual_sizes(model, sparse.csr_array(self._entries * self._span), self._span)
        self._sizes *= (np.diff(model.A.indptr) / _LONG_ROW).clip(1, _MOST_TIMES)
        self._reach = self._entries @ self._span
        self._boost = np.ones(model.num_rows)
        if earlier:
            self._boost[: len(earlier._boost)] = earlier._boost
        pull = self._entries.T @ self._sizes
        costed = (model.cost != 0) & (pull > 0)
        prices = np.abs(model.cost[costed]) / pull[costed]
        self.price = float(np.median(prices)) if len(prices) else 1.0
        self._update()

    def learn(self, moves: Floats) -> None:
        """Lengthen the steps of the duals that have moved the most for their size, such as the
        price of an hour that is short of power, and shorten the others again."""
        sizes = self._sizes * self._boost
        pace, weight = np.abs(moves) / sizes, sizes * self._reach
        if (total := np.sum(pace**2 * weight)) > 0:
            usual = np.sqrt(total / weight.sum())
            change = np.sqrt((pace / usual).clip(*_PACES))
            self._boost = (self._boost * change).clip(1, _MOST_BOOST)
            self._update()

    def _update(self) -> None:
        sizes = self._sizes * self._boost
        pull = self._entries.T @ sizes
        # A column in no row may take any step, and so may the dual of an empty row.
        self.primal: Floats = self._span / pull.clip(pull[pull > 0].min(initial=1.0))
        self.dual: Floats = sizes / np.where(self._reach > 0, self._reach, 1.0)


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
