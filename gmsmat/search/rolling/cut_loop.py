"""A model's LP, strengthened by rounding cuts, with its lazy rows added only once they break."""

from dataclasses import dataclass

import numpy as np

from gmsmat.adapters import Adapter, Deadline
from gmsmat.arrays import Bools, Floats
from gmsmat.benders.rounding_cuts import knapsack_cuts, knapsacks
from gmsmat.matrix import Model, Rows
from gmsmat.matrix.restriction import only_rows, relaxed
from gmsmat.progress import Stopped

# A lazy row that is broken by less than this holds: it is the solvers' own tolerance.
BROKEN = 1e-7


@dataclass(frozen=True, eq=False)
class Relaxed:
    values: Floats
    objective: float
    loaded: Bools  # (row,): the model's rows that the LP holds
    cuts: Rows
    duals: Floats  # for the model's rows, then for the cuts


def solve_relaxed(
    model: Model, adapter: Adapter, deadline: Deadline, rounded: Model | None = None
) -> Relaxed | None:
    """The LP's optimum; None if it is infeasible.

    With ``rounded``, one round of cuts comes from that model's rows and bounds. Its columns are the
    first of ``model``. A second round takes as long again, and raises the bound a tenth as much.
    """
    waiting = model.row_lazy.copy()
    order = np.flatnonzero(~waiting & (np.isfinite(model.row_lower) | np.isfinite(model.row_upper)))
    # Presolve finds nothing to remove here, and a solver that already has a basis skips it.
    solver = adapter(relaxed(only_rows(model, order[:0])))
    solver.solve(deadline)
    solver.add_rows(model.constraints.take(order))
    cuts = new = nothing = Rows.join([], model.num_cols)
    while True:
        found = solver.solve(deadline)
        if found.status == "stopped":
            raise Stopped
        if found.values is None or found.row_duals is None:
            return None
        broken = np.flatnonzero(waiting & (model.constraints.violation(found.values) > BROKEN))
        if rounded is not None:
            point = found.values[: rounded.num_cols]
            new = knapsack_cuts(rounded, knapsacks(rounded), point)
            cuts, rounded = Rows.join([new], model.num_cols), None
        if not len(broken) and not new.size:
            break
        solver.add_rows(Rows.join([model.constraints.take(broken), new], model.num_cols))
        order = np.concatenate([order, broken, model.num_rows + np.arange(new.size)])
        waiting[broken], new = False, nothing
    duals = np.zeros(model.num_rows + cuts.size)
    duals[order] = found.row_duals
    return Relaxed(found.values, found.objective, ~waiting, cuts, duals)
