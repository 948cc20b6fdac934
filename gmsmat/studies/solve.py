"""From a case to a verified plan."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from gmsmat.adapters import Adapter
from gmsmat.benders.incumbent import Answer, Incumbent
from gmsmat.diagnosis.explanation import evident_causes, explain
from gmsmat.diagnosis.watchdog import watched
from gmsmat.errors import CaseError, SolverError
from gmsmat.formulation import ModelOptions, schedule_from
from gmsmat.inputs.case import Case
from gmsmat.inputs.loading import require_case
from gmsmat.matrix import Model
from gmsmat.parallel import Pool, open_pool
from gmsmat.progress import Deadline, ProgressCallback, relative_gap, run_interruptibly
from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.verification import check_schedule
from gmsmat.search.choices import SearchOptions
from gmsmat.search.methods import Problem, pose
from gmsmat.studies.outcomes import Result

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
    search = SearchOptions.checked(method, solver, gap, time_limit, workers, seed)
    options = ModelOptions.checked(case, security, nadir, fix=fix)
    if model is not None:
        options = _options_of(case, model, security, nadir, fix)
    deadline = Deadline(time_limit)
    incumbent = Incumbent(gap, deadline.child(), progress)
    with open_pool(search.workers, scheduler) as pool:
        work = partial(planned, case, options, search, incumbent, deadline, pool, model=model)
        result = run_interruptibly(work, deadline)
    return replace(result, seconds=deadline.elapsed, interrupted=deadline.interrupted)


def _options_of(
    case: Case, model: Model, security: str, nadir: str, fix: Mapping[str, int] | None
) -> ModelOptions:
    """The options of a caller's own model, which the other arguments must not contradict."""
    labels = (case.scenarios.name, case.units.name, tuple(case.hours))
    own = ModelOptions.of(model) if isinstance(model, Model) and "output" in model.cols else None
    if own is None or tuple(model.cols.axes("output").values()) != labels:
        raise CaseError("model is not one of this case: start from gmsmat.build(case)")
    if security not in ("full", own.security) or nadir not in ("auto", own.nadir) or fix:
        raise CaseError("model has its own security, nadir and fix: give them to gmsmat.build")
    return own


def planned(
    case: Case,
    options: ModelOptions,
    search: SearchOptions,
    incumbent: Incumbent,
    deadline: Deadline,
    pool: Pool,
    *,
    model: Model | None = None,
    diagnose: bool = True,
) -> Result:
    """Search, unless arithmetic shows the case to be infeasible, and verify what is found.

    With ``diagnose``, an infeasible case gets its cause, which is also looked for beside a search
    that has long found no schedule. ``deadline`` outlasts the incumbent's own.
    """
    incumbent.enter("building")
    problem, extended = pose(case, options, search.method, model), model is not None
    run = partial(problem.search, search, incumbent, pool)
    # What a caller added may also loosen the model, so the case alone then proves nothing.
    causes = () if extended else evident_causes(case, options)
    if causes:
        incumbent.prove(math.inf)
    elif diagnose and not extended:
        causes = watched(run, case, options, search.adapter, incumbent)
    else:
        run()
    incumbent.enter("verifying")
    result = _result(problem, incumbent.answer(), search, extended)
    if result.status == "infeasible" and diagnose and not causes:
        incumbent.enter("diagnosing")
        causes = explain(case, options, search.adapter, deadline, extended=model)
    return replace(result, diagnosis=causes)


def _result(problem: Problem, answer: Answer, search: SearchOptions, extended: bool) -> Result:
    """Cost and check the solver's point with code that shares nothing with the model."""
    case, options = problem.case, problem.options
    if answer.status == "unbounded":
        raise SolverError("the cost has no lower limit: bound the columns that were added")
    posed = {"security": options.security, "nadir": options.nadir}
    result = Result(
        case,
        answer.status,
        {**posed, **search.recorded(), "method": problem.method, "fix": dict(options.fix)},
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
    within = proven is not None and proven <= search.gap + _AGREEMENT
    return replace(
        result,
        status="optimal" if within else "feasible",
        schedule=schedule,
        values=values,
        costs=costs,
        objective=objective,
        bound=bound,
        violations=check_schedule(case, schedule, options.security),
    )
