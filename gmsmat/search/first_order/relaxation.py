"""The bound: the model's LP, solved ever more closely, with rows added as they are broken."""

import math
from concurrent.futures import Executor

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats
from gmsmat.benders.incumbent import Incumbent
from gmsmat.benders.rounding_cuts import knapsack_cuts, knapsacks
from gmsmat.matrix import Rows
from gmsmat.matrix.restriction import Restriction
from gmsmat.search.first_order.lagrangian import lagrangian_bound
from gmsmat.search.first_order.lazy_rows import LazyModel
from gmsmat.search.first_order.pdhg import Pdhg

# Iterations between two looks at the bound and at the rows that are left out.
_BATCH = 200
# Further than this from the optimum, a point breaks rows that will never bind.
_SETTLED = 0.02


class RoughRelaxation:
    """``rest`` is the lazy model without the columns that its rows alone decide."""

    def __init__(self, lazy: LazyModel, rest: Restriction, incumbent: Incumbent) -> None:
        self._lazy, self._rest, self._incumbent = lazy, rest, incumbent
        self._lp = Pdhg(rest.model)
        self._loaded = lazy.model.num_rows
        self._knapsacks = knapsacks(rest.model)
        self.bound = -math.inf

    def refine(self, error: float, iterations: int, *, cut: bool = False) -> Floats:
        """Go on until the LP's error is within ``error``, or for at most so many iterations.

        Returns the LP's point. With ``cut``, rounding cuts strengthen the LP on the way.
        """
        lazy, incumbent = self._lazy, self._incumbent
        cuts = Rows.join([], self._rest.model.num_cols)
        for _ in range(math.ceil(iterations / _BATCH)):
            self._load(cuts)
            estimate = self._lp.advance(_BATCH, incumbent.deadline)
            self._estimate = estimate
            point = self._rest.expand(estimate.values)
            self.bound = max(self.bound, estimate.bound)
            # Until the LP has settled, its bounds are too far off to be worth showing.
            if estimate.error > _SETTLED:
                continue
            incumbent.prove(self.bound)
            lacking = lazy.extend(point, whole=False).size
            if cut:
                cuts = knapsack_cuts(self._rest.model, self._knapsacks, estimate.values)
            if incumbent.finished or (estimate.error <= error and not lacking and not cuts.size):
                break
        incumbent.prove(self.bound)
        return point

    def strengthen(self, adapter: Adapter, threads: Executor) -> None:
        """Prove the Lagrangian bound at the latest prices."""
        point, duals, deadline = (
            self._estimate.values,
            self._estimate.duals,
            self._incumbent.deadline,
        )
        self._incumbent.prove(
            lagrangian_bound(self._lp.model, point, duals, adapter, threads, deadline)
        )

    def _load(self, cuts: Rows) -> None:
        """Give the LP these cuts, and the rows that the model has gained."""
        model = self._lazy.model
        gained = self._rest.narrow(model.constraints.take(np.arange(self._loaded, model.num_rows)))
        self._loaded = model.num_rows
        if gained.size or cuts.size:
            self._lp.add_rows(Rows.join([gained, cuts], self._rest.model.num_cols))
