"""CBC, through python-mip. It runs in a child process, and its claims are checked here."""

import math
import time
import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module

import numpy as np
from scipy import sparse

from gmsmat.adapters.cbc_process import Message, Worker
from gmsmat.adapters.editable import EditableModel
from gmsmat.adapters.protocol import Search, Solution
from gmsmat.arrays import Floats
from gmsmat.errors import SolverError, missing_extra
from gmsmat.matrix import BOUNDS, Model
from gmsmat.progress import Deadline

try:
    import_module("mip")
except ImportError:
    raise missing_extra("cbc", "the solver cbc") from None

# Seconds between looks at the deadline.
_POLL = 0.05

# Seconds that a search with a point to hand over gets to stop, before its process is killed.
_GRACE = 5.0

# A point that breaks a row by more than this share of the row's terms is not believed.
_FEASIBLE = 1e-6

# CBC's settings for each attempt at a MIP; the second is slow but seldom fails. Preprocessing is
# off because it cuts off the optimum of about one small random MIP in a thousand.
_ATTEMPTS: tuple[Mapping[str, str], ...] = (
    {"preprocess": "off"},
    {"preprocess": "off", "cuts": "off", "heur": "off"},
)


class CbcSolver(EditableModel):
    """A model for CBC. An LP keeps its child process, and so its basis, between solves."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._warm: list[Worker] = []
        weakref.finalize(self, _release, self._warm)

    def solve(self, deadline: Deadline, search: Search | None = None) -> Solution:
        model = self.model
        if deadline.expired:
            return Solution("stopped")
        if _plainly_infeasible(model):
            return Solution("infeasible")
        if model.integrality.any():
            solution = _solve_mip(model, deadline, search or Search())
        else:
            solution = self._solve_lp(deadline)
        if solution.status in ("infeasible", "unbounded") and _may_be_unbounded(model):
            # CBC mistakes each of the two for the other, which it cannot if nothing has a cost.
            free = CbcSolver(replace(model, cost=np.zeros(model.num_cols))).solve(deadline)
            return Solution("unbounded" if free.status == "optimal" else free.status)
        return solution

    def _solve_lp(self, deadline: Deadline) -> Solution:
        model, warm = self.model, bool(self._warm)
        worker = self._warm.pop() if warm else Worker.acquire()
        request = {"arrays": _arrays(model), "warm": warm, "search": None}
        reply = _ask(worker, request, lambda _: deadline.expired)
        if reply["status"] == "optimal" and _holds(model, values := reply["values"][1:]):
            self._warm.append(worker)
            objective, duals = model.objective(values), reply["row_duals"][1:]
            reduced = model.cost - model.A.T @ duals
            return Solution("optimal", values, objective, objective, duals, reduced)
        worker.release()
        if warm and reply["status"] != "stopped":
            return self._solve_lp(deadline)  # the old basis may be to blame
        if reply["status"] in ("stopped", "infeasible", "unbounded"):
            return Solution(reply["status"])
        raise _gave_up()


def _solve_mip(model: Model, deadline: Deadline, search: Search) -> Solution:
    for parameters in _ATTEMPTS:
        if solution := _attempt(model, deadline, search, parameters):
            return solution
    raise _gave_up()


def _attempt(
    model: Model, deadline: Deadline, search: Search, parameters: Mapping[str, str]
) -> Solution | None:
    """One run of CBC's search; None if it crashed or claimed something untrue."""
    bound, stopping = -math.inf, False

    def must_stop(news: Message) -> bool:
        nonlocal bound, stopping
        # Once it is told to stop, CBC takes the nodes that it abandons for closed.
        if "bound" in news and not stopping:
            bound = news["bound"]
            stopping = bool(search.watch and search.watch(Solution("stopped", bound=bound)))
        stopping = stopping or deadline.expired
        return stopping

    start, whole = search.start, np.flatnonzero(model.integrality)
    options = {"gap": search.gap, "nodes": search.nodes, "seed": search.seed}
    hint = (
        {}
        if start is None
        else dict(zip((whole + 1).tolist(), start[whole].round().tolist(), strict=True))
    )
    request = {
        "arrays": _arrays(model),
        "warm": False,
        "search": options | {"start": hint, "parameters": parameters},
    }
    worker = Worker.acquire()
    reply = _ask(worker, request, must_stop)
    worker.release()

    found = reply["values"][1:] if "values" in reply else None
    points = [x for x in (found, start) if x is not None and _holds(model, x)]
    status = "stopped" if stopping else reply["status"]
    if status == "optimal" and points and points[0] is found:
        bound = reply["bound"]
    elif status in ("infeasible", "unbounded") and not (status == "infeasible" and points):
        return Solution(status)
    elif status != "stopped":
        return None
    if not points:
        return Solution("stopped", bound=bound)
    values = min(points, key=model.objective)
    objective = model.objective(values)
    return Solution(status, values, objective, min(bound, objective))


def _ask(worker: Worker, request: Message, must_stop: Callable[[Message], bool]) -> Message:
    """Send a request and wait for its answer, showing ``must_stop`` each report on the way."""
    found, give_up = False, math.inf
    try:
        worker.send(request)
        while "status" not in (reply := worker.receive(_POLL)):
            found = found or reply.get("found", False)
            if must_stop(reply) and give_up == math.inf:
                worker.send(None)
                give_up = time.monotonic() + (_GRACE if found else 0.0)
            if time.monotonic() >= give_up:
                worker.close()
                return {"status": "stopped"}
    except BaseException:
        worker.close()
        raise
    if reply["status"] == "crashed":
        worker.close()
    return reply


def _arrays(model: Model) -> Message:
    """The model behind a first row and column, which fix at 1 a variable that costs the offset.

    CBC's gap then counts the offset. Empty rows, which CBC drops or crashes on, take that variable.
    """
    empty, largest = np.diff(model.A.indptr) == 0, np.finfo(float).max
    blocks = [[np.ones((1, 1)), None], [empty[:, None].astype(float), model.A]]
    matrix = sparse.block_array(blocks, format="csr")
    bounds = {name: getattr(model, name) + (empty if "row" in name else 0) for name in BOUNDS}
    return {
        "indptr": matrix.indptr,
        "indices": matrix.indices.astype(np.intc),
        "data": matrix.data,
        "cost": np.append(model.offset, model.cost),
        "integrality": np.append(0, model.integrality),
        **{name: np.append(1.0, bounds[name]).clip(-largest, largest) for name in BOUNDS},
    }


def _holds(model: Model, values: Floats) -> bool:
    size = np.maximum(np.abs(values), 1.0)
    outside = np.maximum(model.col_lower - values, values - model.col_upper)
    return bool(
        (model.constraints.violation(values) <= _FEASIBLE * (1 + abs(model.A) @ size)).all()
        and (outside <= _FEASIBLE * size).all()
        and (np.abs(values - values.round())[model.integrality > 0] <= _FEASIBLE).all()
    )


def _plainly_infeasible(model: Model) -> bool:
    """Whether bounds cross, which CBC overlooks."""
    excess = np.append(model.col_lower - model.col_upper, model.row_lower - model.row_upper)
    return bool((excess > _FEASIBLE).any())


def _may_be_unbounded(model: Model) -> bool:
    cheap_side = np.where(model.cost > 0, model.col_lower, model.col_upper)
    return bool(np.isinf(cheap_side[model.cost != 0]).any())


def _release(workers: list[Worker]) -> None:
    while workers:
        workers.pop().release()


def _gave_up() -> SolverError:
    return SolverError("CBC crashed or gave up: look for huge or tiny numbers, or try solver highs")
