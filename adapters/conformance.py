"""The checks that every adapter must pass. They need no test framework.

Each function in ``CHECKS`` takes an adapter and raises AssertionError where it breaks the protocol:

    @pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
    def test_conformance(check):
        check(MySolver)
"""

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmsmat.adapters.protocol import Adapter, Search, Solution
from gmsmat.matrix import BOUNDS, Model, Rows
from gmsmat.progress import Deadline

__all__ = ["CHECKS"]

Check = Callable[[Adapter], None]
CHECKS: list[Check] = []

_INF = np.inf
_TOLERANCE = 1e-5

# Seconds of search before a hard model is stopped: enough to find some point in it.
_SEARCH_SECONDS = 1.0

# An adapter that has not returned this many seconds after that never will: the search takes years.
_PATIENCE = 60.0


def _check(function: Check) -> Check:
    CHECKS.append(function)
    return function


def _expect(what: str, found: ArrayLike | None, expected: ArrayLike) -> None:
    assert found is not None, f"{what} is missing"
    assert np.shape(found) == np.shape(expected), f"{what} has the shape {np.shape(found)}"
    assert np.allclose(found, expected, atol=_TOLERANCE), f"{what} is {found!r}, not {expected!r}"


def _expect_optimum(solution: Solution, objective: float, values: ArrayLike) -> None:
    assert solution.status == "optimal", f"the status is {solution.status}, not optimal"
    _expect("the objective", solution.objective, objective)
    _expect("the bound", solution.bound, objective)
    _expect("the point", solution.values, values)


def _expect_none(solution: Solution, status: str) -> None:
    assert solution.status == status, f"the status is {solution.status}, not {status}"
    assert solution.values is None, f"a solution that is {status} has values"


def _expect_honest(solution: Solution, model: Model, optimum: float) -> None:
    assert solution.bound <= optimum + _TOLERANCE, f"the bound {solution.bound} is above {optimum}"
    if solution.values is not None:
        assert model.violation(solution.values) <= _TOLERANCE, "the point is not feasible"
        _expect("the objective", solution.objective, model.objective(solution.values))


def _workshop(*, integer: bool) -> Model:
    """Maximise 5x + 4y − 7. The LP's optimum is at (3, 1.5) and the MIP's at (4, 0)."""
    return Model.from_arrays(
        [[6, 4], [1, 2]], cost=[-5, -4], row_upper=[24, 6], offset=7, integrality=integer
    )


def _market_split() -> tuple[Model, np.ndarray]:
    """A MIP in which points are easy to find and the optimum, 100 at the point given, is not."""
    random = np.random.default_rng(1)
    weights, planted = random.integers(100, size=(7, 60)), random.integers(2, size=60)
    target, is_choice = weights @ planted, np.arange(74) < 60
    model = Model.from_arrays(
        np.hstack([weights, np.eye(7), -np.eye(7)]),
        cost=~is_choice,
        row_lower=target,
        row_upper=target,
        col_upper=np.where(is_choice, 1, _INF),
        integrality=is_choice,
        offset=100,
    )
    return model, np.append(planted, np.zeros(14))


@_check
def solves_a_mip(adapter: Adapter) -> None:
    _expect_optimum(adapter(_workshop(integer=True)).solve(Deadline()), -13, [4, 0])


@_check
def gives_lp_duals(adapter: Adapter) -> None:
    """One row of each kind binds, one is free, and a column rests on each of its bounds."""
    model = Model.from_arrays(
        np.vstack([np.diag([1, 2, 4, 1, 1, 0, 0])[:5], np.ones(7)]),
        cost=[3, -4, 2, 5, -6, 7, -8],
        row_lower=[2, -_INF, 8, 1, 1, -_INF],
        row_upper=[_INF, 6, 8, 4, 4, _INF],
        col_lower=[-_INF, 0, 0, 0, 0, -1, 0],
        col_upper=[_INF, _INF, _INF, _INF, _INF, 1, 2],
    )
    solution = adapter(model).solve(Deadline())
    _expect_optimum(solution, -44, [2, 3, 2, 1, 4, -1, 2])
    _expect("row_duals", solution.row_duals, [3, -2, 0.5, 5, -6, 0])
    _expect("col_duals", solution.col_duals, [0, 0, 0, 0, 0, 7, -8])


@_check
def takes_added_rows_and_columns(adapter: Adapter) -> None:
    for integer in (False, True):
        solver = adapter(_workshop(integer=integer))
        solver.solve(Deadline())
        solver.add_cols(np.array([-1.0]), np.zeros(1), np.array([9.0]))
        added = sparse.csr_array([[1.0, 0, 0], [0, -1, 2]])
        solver.add_rows(Rows(added, np.array([1.0, -_INF]), np.array([2.0, 0])))
        solution = solver.solve(Deadline())
        _expect_optimum(solution, -12, [2, 2, 1])
        if not integer:
            _expect("row_duals", solution.row_duals, [0, -2.25, -2.75, -0.5])


@_check
def follows_changed_bounds_and_costs(adapter: Adapter) -> None:
    for integer in (False, True):
        model, second = _workshop(integer=integer), np.array([1])
        solver = adapter(model)
        solver.solve(Deadline())
        solver.set_row_bounds(second, np.array([10.0]), np.array([_INF]))
        _expect_optimum(solver.solve(Deadline()), -17, [0, 6])
        solver.set_col_bounds(second, np.zeros(1), np.array([2.0]))
        _expect_none(solver.solve(Deadline()), "infeasible")
        solver.set_row_bounds(second, np.array([-_INF]), np.array([_INF]))
        solver.set_cost(np.array([0]), np.array([1.0]))
        _expect_optimum(solver.solve(Deadline()), -1, [0, 2])
        for name in (*BOUNDS, "cost"):
            _expect(
                f"the caller's {name}",
                getattr(model, name),
                getattr(_workshop(integer=integer), name),
            )


@_check
def is_not_misled_by_a_start(adapter: Adapter) -> None:
    for start in ([1.0, 1.0], [9.0, 9.0], [0.5, 0.5]):
        search = Search(start=np.array(start))
        _expect_optimum(adapter(_workshop(integer=True)).solve(Deadline(), search), -13, [4, 0])


@_check
def proves_no_bound_from_a_fractional_start(adapter: Adapter) -> None:
    """A solver may complete such a start by a search among its fractional columns alone. The bound
    of that search does not hold for the model."""
    model, best = _market_split()
    start = np.concatenate([1 - best[:45], np.full(15, 0.5), np.zeros(14)])
    heard: list[Solution] = []

    def watch(found: Solution) -> bool:
        heard.append(found)
        return False

    last = adapter(model).solve(Deadline(_PATIENCE), Search(start=start, nodes=1, watch=watch))
    for solution in (*heard, last):
        _expect_honest(solution, model, optimum=100)


@_check
def does_no_worse_than_a_feasible_start(adapter: Adapter) -> None:
    model, best = _market_split()
    solution = adapter(model).solve(Deadline(_PATIENCE), Search(start=best, nodes=1))
    _expect("the objective", solution.objective, 100)


@_check
def proves_the_gap_that_it_reports(adapter: Adapter) -> None:
    """The offset shrinks the objective, so a gap measured without it is too wide."""
    points = np.array(list(itertools.product((0, 1), repeat=9)))
    for seed in range(3):
        weights = np.random.default_rng(seed).integers(20, 99, size=(3, 9))
        cost, room = -weights.mean(axis=0) - weights[0] % 7, weights.sum(axis=1) / 2
        optimum = (points @ cost)[(points @ weights.T <= room).all(axis=1)].min() + 160
        model = Model.from_arrays(
            weights, cost=cost, row_upper=room, col_upper=1, integrality=1, offset=160
        )
        solution = adapter(model).solve(Deadline(), Search(gap=0.1))
        assert solution.status == "optimal", f"the status is {solution.status}, not optimal"
        _expect_honest(solution, model, optimum)
        larger = max(abs(solution.objective), abs(solution.bound))
        assert solution.objective - solution.bound <= 0.1 * larger + _TOLERANCE, "the gap is open"


@_check
def reports_infeasible(adapter: Adapter) -> None:
    crowded = {"A": [[1, 1]], "row_lower": 3, "col_upper": 1}
    with_a_ray = {"A": [[1, 0], [1, 0]], "row_lower": [2, 0], "row_upper": [3, 1], "cost": [0, -1]}
    crossed = {"A": [[1, 1]], "col_lower": [2, 0], "col_upper": 1}
    for arrays, integer in itertools.product((crowded, with_a_ray, crossed), (0, 1)):
        model = Model.from_arrays(**arrays, integrality=integer)  # type: ignore[arg-type]
        _expect_none(adapter(model).solve(Deadline()), "infeasible")
    odd = Model.from_arrays([[2, 2]], row_lower=3, row_upper=3, integrality=1)
    _expect_none(adapter(odd).solve(Deadline()), "infeasible")


@_check
def reports_unbounded(adapter: Adapter) -> None:
    for integer in (0, 1):
        model = Model.from_arrays([[1, -1]], cost=[-1, 0], row_upper=2, integrality=integer)
        _expect_none(adapter(model).solve(Deadline()), "unbounded")


@_check
def solves_empty_models(adapter: Adapter) -> None:
    for rows, cols, integer in itertools.product((0, 2), (0, 2), (0, 1)):
        model = Model.from_arrays(
            np.zeros((rows, cols)), cost=-1, row_upper=1, col_upper=3, offset=5, integrality=integer
        )
        solution = adapter(model).solve(Deadline())
        _expect_optimum(solution, 5 - 3 * cols, np.full(cols, 3))
        if not model.integrality.any():
            _expect("row_duals", solution.row_duals, np.zeros(rows))
            _expect("col_duals", solution.col_duals, model.cost)
        if rows:
            impossible = replace(model, row_lower=np.ones(rows))
            _expect_none(adapter(impossible).solve(Deadline()), "infeasible")


@_check
def runs_beside_other_solvers(adapter: Adapter) -> None:
    def optimum(number: int) -> float:
        model = replace(_workshop(integer=number % 2 == 1), offset=number)
        return adapter(model).solve(Deadline()).objective

    with ThreadPoolExecutor(2) as pool:
        _expect("the objectives", list(pool.map(optimum, range(4))), [-21, -19, -19, -17])


@_check
def stops_at_the_node_limit(adapter: Adapter) -> None:
    _expect_stop(adapter, Deadline(), Search(nodes=10))


@_check
def stops_at_the_time_limit(adapter: Adapter) -> None:
    _expect_none(adapter(_workshop(integer=True)).solve(Deadline(0)), "stopped")
    _expect_stop(adapter, Deadline(_SEARCH_SECONDS), Search())


@_check
def stops_when_interrupted(adapter: Adapter) -> None:
    deadline = Deadline()
    threading.Timer(_SEARCH_SECONDS, deadline.interrupt).start()
    _expect_stop(adapter, deadline, Search())


def _expect_stop(adapter: Adapter, deadline: Deadline, search: Search) -> None:
    """With a poor point to start from, there is one to keep however slow the host is."""
    model, _ = _market_split()
    start = np.concatenate([np.zeros(60), model.row_lower, np.zeros(7)])
    solver, solutions = adapter(model), []
    thread = threading.Thread(
        target=lambda: solutions.append(solver.solve(deadline, replace(search, start=start))),
        daemon=True,
    )
    thread.start()
    thread.join(_SEARCH_SECONDS + _PATIENCE)
    assert solutions, "the search did not stop"
    assert solutions[0].status == "stopped", f"the status is {solutions[0].status}, not stopped"
    assert solutions[0].values is not None, "the best point was lost"
    _expect_honest(solutions[0], model, optimum=100)
