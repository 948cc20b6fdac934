"""The narrow interface between gmsmat and a solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from gmsmat.arrays import Floats, Ints
from gmsmat.matrix import Model, Rows
from gmsmat.progress import Deadline

# "optimal" means within the gap asked for; "stopped" means that a limit or an interrupt came first.
Status = Literal["optimal", "stopped", "infeasible", "unbounded"]


@dataclass(frozen=True)
class Solution:
    """A solver's answer. ``values`` is None when it has no feasible point.

    ``objective`` and ``bound`` include the model's offset, and ``bound`` is proven or -inf. An LP
    solved to optimality has ``row_duals``, the objective's slope in each row's active bound, and
    ``col_duals = cost - A.T @ row_duals``.
    """

    status: Status
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    row_duals: Floats | None = None
    col_duals: Floats | None = None


@dataclass(frozen=True)
class Search:
    """How far to take a MIP. An LP ignores all of it.

    ``start`` is a value for every column, and need not be feasible. ``nodes`` ends the search
    repeatably, which a time limit cannot. ``watch`` is called as the search improves, with
    ``values`` set for a new best point, and ends the search by returning True; an adapter whose
    solver has no callbacks may never call it.
    """

    gap: float = 0.0
    start: Floats | None = None
    nodes: int | None = None
    seed: int = 0
    watch: Callable[[Solution], bool] | None = None


class Solver(Protocol):
    """One model, loaded. It is a MIP if any column is integer; an LP restarts warm if it can.

    Positions come sorted and without repeats. A solver prints nothing and is used by one thread
    at a time, but several solvers may run at once. It raises SolverError when it gives up.
    """

    def add_rows(self, rows: Rows) -> None:
        """Append rows that span all present columns."""

    def add_cols(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Append continuous columns that are in no row yet."""

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_col_bounds(self, cols: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_cost(self, cols: Ints, cost: Floats) -> None: ...

    def solve(self, deadline: Deadline, search: Search | None = None) -> Solution:
        """Solve, and return within seconds of the deadline's expiry with the best point so far."""


# An adapter is anything that loads a model, usually the solver's class.
Adapter = Callable[[Model], Solver]
