"""From a case to a verified plan."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from gmsmat.adapters import Adapter, find_adapter
from gmsmat.benders.record import Answer, Record
from gmsmat.errors import SolverError
from gmsmat.formulation import schedule_from
from gmsmat.inputs.case import Case
from gmsmat.inputs.loading import require_case
from gmsmat.matrix import Model
from gmsmat.options import check_search, worker_count
from gmsmat.parallel import Pool, open_pool
from gmsmat.progress import Deadline, ProgressCallback, relative_gap, run_interruptibly
from gmsmat.results.costs import costs_of
from gmsmat.results.result import Result
from gmsmat.results.verification import check_schedule
from gmsmat.studies.diagnosis import evident_causes, explain, watched
from gmsmat.studies.methods import Problem, pose

# The share by which the cost worked out from a schedule may differ from the solver's.
_AGREEMENT = 1e-6


def solve(
    case: Case,
    *,
    security: str = "full",
    nadir: str = "auto",
    method: str = "auto",
    solver: str | Adapter = "highs",
    gap: float = 1e-3,
    time_limit: float | None = None,
    fix: Mapping[str, int] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
    model: Model | None = None,
    progress: ProgressCallback | None = None,
) -> Result:
    """Plan the case's maintenance and commitment to a proven relative ``gap``, and verify the plan.

    ``security``, ``nadir`` and ``fix`` are as in :func:`build`; or ``model`` is one from there that
    the caller has added to. ``method`` is "extensive", "benders" or "classic". ``solver`` is
    "highs", "cbc" or an adapter. ``workers`` counts threads; ``scheduler`` is a Dask address or
    client.

    The ``time_limit`` in seconds, or Ctrl-C, ends the search with the best schedule so far. An
    infeasible case is no error: the result says so, with a ``diagnosis``.

    >>> import gmsmat
    >>> case = gmsmat.Case(
    ...     units={"name": ["coal", "gas"], "p_max": [100, 100], "cost": [10, 30]},
    ...     profiles={"hour": [1, 2, 3], "load": [80, 40, 90]},
    ...     loads={"profile": ["load"]},
    ...     maintenance={"unit": ["coal"], "duration": [1]},
    ... )
    >>> result = gmsmat.solve(case)
    >>> result.status, result.starts, round(result.objective)
    ('optimal', {'coal': 2}, 2900)
    """
    require_case(case)
    options = search_options(solver, gap, time_limit, workers, seed)
    adapter, threads = find_adapter(solver), options["workers"]
    deadline, extended = Deadline(time_limit), model is not None
    record = Record(gap, deadline.child(), progress)

    def plan() -> Result:
        record.enter("building")
        problem = pose(case, method, model, security=security, nadir=nadir, fix=fix)
        result = searched(problem, adapter, record, pool, options, extended=extended, watch=True)
        if result.status != "infeasible" or result.diagnosis:
            return result
        record.enter("diagnosing")
        causes = explain(case, problem.first, adapter, deadline, extended=extended)
        return replace(result, diagnosis=causes)

    with open_pool(threads, scheduler) as pool:
        result = run_interruptibly(plan, deadline)
    return replace(result, seconds=deadline.elapsed, interrupted=deadline.interrupted)


def search_options(
    solver: str | Adapter, gap: float, time_limit: float | None, workers: int | None, seed: int
) -> dict[str, Any]:
    """Check the options of a search, and put them as a result records them."""
    check_search(gap, time_limit, seed)
    return {
        "solver": solver if isinstance(solver, str) else getattr(solver, "__name__", "custom"),
        "gap": float(gap),
        "time_limit": None if time_limit in (None, float("inf")) else float(time_limit or 0),
        "workers": worker_count(workers),
        "seed": int(seed),
    }


def searched(
    problem: Problem,
    adapter: Adapter,
    record: Record,
    pool: Pool,
    options: Mapping[str, Any],
    *,
    extended: bool = False,
    watch: bool = False,
) -> Result:
    """Search, unless arithmetic shows the case to be infeasible.

    With ``watch``, a conflict is looked for beside a search that has long found no schedule.
    """
    search = partial(problem.search, adapter, record, pool, options["workers"], options["seed"])
    # What a caller added may also loosen the model, so the case alone then proves nothing.
    causes = () if extended else evident_causes(problem.case, problem.first)
    if causes:
        record.prove(math.inf)
    elif watch and not extended:
        causes = watched(search, problem.case, problem.first, adapter, record)
    else:
        search()
    record.enter("verifying")
    return replace(_result(problem, record.answer(), options, extended), diagnosis=causes)


def _result(problem: Problem, answer: Answer, options: Mapping[str, Any], extended: bool) -> Result:
    """Cost and check the solver's point with code that shares nothing with the model."""
    case, meta = problem.case, problem.first.meta
    if answer.status == "unbounded":
        raise SolverError("the cost has no lower limit: bound the columns that were added")
    posed = {"security": meta["security"], "nadir": meta["nadir"], "method": problem.method}
    options = {**posed, **options, "fix": json.loads(meta["fix"])}
    result = Result(
        case,
        answer.status,
        options,
        bound=answer.bound,
        iterations=answer.iterations,
        history=answer.history,
    )
    if answer.first is None or answer.objective is None:
        return result
    values = problem.gather(answer)
    schedule = schedule_from(case, values)
    costs = costs_of(case, schedule)
    noise = _AGREEMENT * max(abs(answer.objective), 1.0)
    if extended and abs(added := answer.objective - sum(costs.values())) > noise:
        costs["added"] = added
    objective = sum(costs.values())
    if answer.bound is not None and objective < answer.bound - 10 * noise:
        raise SolverError(
            f"the schedule costs {objective:,.2f}, below its bound of {answer.bound:,.2f}: "
            "look for very large or very small numbers in the case"
        )
    bound = None if answer.bound is None else min(answer.bound, objective)
    proven = relative_gap(objective, bound)
    within = proven is not None and proven <= options["gap"] + _AGREEMENT
    return replace(
        result,
        status="optimal" if within else "feasible",
        schedule=schedule,
        values=values,
        costs=costs,
        objective=objective,
        bound=bound,
        violations=check_schedule(case, schedule, meta["security"]),
    )
