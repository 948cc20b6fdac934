"""From a case to a verified plan."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gmsmat.adapters import Adapter, find_adapter
from gmsmat.benders.driver import decompose
from gmsmat.options import worker_count
from gmsmat.benders.guide import Guide
from gmsmat.benders.record import Record
from gmsmat.benders.whole import solve_whole
from gmsmat.formulation import formulate, schedule_from
from gmsmat.formulation.nadir import nadir_cuts
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import limits_at
from gmsmat.matrix import Model, split, stack
from gmsmat.progress import Deadline, ProgressCallback, run_interruptibly
from gmsmat.results.result import Result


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
    from gmsmat.results.costs import costs_of
    from gmsmat.results.verification import check_schedule

    record = Record(gap, Deadline(time_limit), progress)
    adapter = find_adapter(solver)
    if method == "auto":
        method = "extensive" if len(case.scenarios) == 1 or len(case.units) < 20 else "benders"
    form = None
    if model is None:
        form = formulate(case, security=security, nadir=nadir, network="shift_factors", fix=fix)
        if method == "extensive":
            model = stack(form)
    elif method != "extensive":
        form = split(model)
    first = form.first if method != "extensive" else model
    security = first.meta["security"]
    limits = limits_at(case.frequency, security)
    screen = partial(nadir_cuts, case, limits, first) if math.isfinite(limits.nadir_max) else None
    if method == "extensive":
        run_interruptibly(lambda: solve_whole(model, adapter, record, screen, seed), record.deadline)
    else:
        core = np.zeros(first.num_cols)
        core[first.cols["on"]] = 1
        run_interruptibly(lambda: decompose(form, adapter, record, guide=Guide((first.cols['job_start'], first.cols['on']), core, screen), workers=worker_count(workers), classic=method == "classic", seed=seed), record.deadline)
    answer = record.answer()
    options = {"security": security, "nadir": first.meta["nadir"], "method": method, "solver": solver if isinstance(solver, str) else solver.__name__, "gap": gap, "time_limit": time_limit, "fix": json.loads(first.meta["fix"]), "seed": seed}
    result = Result(case, answer.status, options, bound=answer.bound, iterations=answer.iterations, history=answer.history, interrupted=answer.interrupted)
    if answer.first is not None:
        values = model.cols.gather(answer.first) if method == "extensive" else form.gather(answer.first, answer.recourse)
        schedule = schedule_from(case, values)
        costs = costs_of(case, schedule)
        if abs(answer.objective - sum(costs.values())) > 1e-6 * abs(answer.objective) + 1e-6:
            costs["added"] = answer.objective - sum(costs.values())
        result = replace(result, schedule=schedule, values=values, costs=costs, objective=sum(costs.values()), violations=check_schedule(case, schedule, security))
    return replace(result, seconds=record.deadline.elapsed)
