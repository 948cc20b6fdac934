"""A fixed plan on wind that it has not seen."""

import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.adapters import Adapter, find_adapter
from gmsmat.errors import CaseError
from gmsmat.files import PathLike
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Scenarios
from gmsmat.inputs.loading import load_case, require_case
from gmsmat.inputs.security import limits_at
from gmsmat.options import worker_count
from gmsmat.parallel import Pool, open_pool
from gmsmat.progress import Deadline, Progress, ProgressCallback, Stopped, run_interruptibly
from gmsmat.results.evaluation import SHORTAGES
from gmsmat.results.read_back import require_schedule
from gmsmat.sampling.monte_carlo import sample_scenarios
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.frequency import MEASURES
from gmsmat.schedule.verification.commitment import check_commitment, check_jobs
from gmsmat.schedule.verification.findings import Findings
from gmsmat.studies.dispatcher import Dispatcher, Sample
from gmsmat.studies.outcomes import Evaluation, Result, read_result
from gmsmat.studies.redispatch import pose_dispatch, scenario_run

_log = logging.getLogger(__name__)

_SAMPLES = 1000
# Not the seed that make_scenarios starts from, whose samples a plan has seen.
_SEED = 2
# The bounds that vary between the scenarios of one batch take about 100 MB while they are built.
_BATCH_CELLS = 2_000_000
_LARGEST_BATCH = 1000
# Scenarios for each member between two reports of progress: enough to even out their times.
_STRIDE = 10


def evaluate(
    case: Case,
    result: Result | PathLike,
    *,
    samples: int | None = None,
    seed: int | None = None,
    scenarios: Any = None,
    security: str = "full",
    solver: str | Adapter = "highs",
    workers: int | None = None,
    scheduler: Any = None,
    progress: ProgressCallback | None = None,
) -> Evaluation:
    """Hold a result's jobs and commitment fixed, and dispatch them in other scenarios.

    These are ``samples`` (1,000) drawn from ``[uncertainty]`` with ``seed`` (2), or ``scenarios``:
    a table like ``scenarios.csv``, its path, or a case or its path. The dispatch keeps the rules of
    the plan's own level, and its frequency is judged by the limits of ``security``. A scenario that
    cannot keep a rule is a finding. Ctrl-C ends the run with the scenarios that are done.

    >>> import gmsmat
    >>> case = gmsmat.Case(
    ...     units=[{"name": "G", "p_max": 60, "cost": 10}],
    ...     profiles={"hour": [1], "load": [80], "wind": [30]},
    ...     loads={"profile": ["load"]},
    ...     renewables={"profile": ["wind"]},
    ... )
    >>> weather = {"scenario": ["calm", "gale"], "hour": 1, "wind": [15, 60]}
    >>> evaluation = gmsmat.evaluate(case, gmsmat.solve(case), scenarios=weather)
    >>> evaluation.expected_cost, evaluation.unserved_energy
    (400.0, 2.5)
    >>> print(*evaluation.findings)
    Load is not served in 50.0% of the samples (hour 1), by up to 5.00 MW.
    """
    require_case(case)
    deadline, adapter, threads = Deadline(), find_adapter(solver), worker_count(workers)
    limits_at(case.frequency, security)
    drawn, options = _scenarios(case, samples, seed, scenarios)
    plan = _plan(case, result)
    done: list[Sample] = []

    def work() -> None:
        with suppress(Stopped):
            for finished in _dispatch(case, plan, drawn, adapter, pool, deadline):
                done.extend(finished)
                if progress is not None:
                    now = deadline.elapsed
                    progress(Progress("dispatching", now, done=len(done), total=len(drawn)))

    with open_pool(threads, scheduler) as pool:
        run_interruptibly(work, deadline)
    weight = drawn.probability[: len(done)]
    if not weight.any():
        raise KeyboardInterrupt
    cost, disturbance, frequency, short = map(np.array, zip(*done, strict=True))
    return Evaluation(
        case,
        {"security": plan.options["security"], "objective": plan.objective, "starts": plan.starts},
        {"security": security, **options},
        drawn.name[: len(done)],
        weight / weight.sum(),
        cost,
        disturbance,
        dict(zip(MEASURES, frequency.swapaxes(0, 1), strict=True)),
        dict(zip(SHORTAGES, short.swapaxes(0, 1), strict=True)),
        deadline.elapsed,
        deadline.interrupted,
    )


def _scenarios(
    case: Case, samples: int | None, seed: int | None, given: Any
) -> tuple[Scenarios, dict[str, Any]]:
    """The scenarios to dispatch, and the options that say where they came from."""
    if given is None:
        samples, seed = _SAMPLES if samples is None else samples, _SEED if seed is None else seed
        drawn = sample_scenarios(case, samples, seed)
        return drawn, {"samples": len(drawn), "seed": int(seed), "scenarios": None}
    if samples is not None or seed is not None:
        raise CaseError("samples and seed draw new scenarios: leave them out when giving scenarios")
    source = given.name if isinstance(given, Case) else "table"
    if isinstance(given, str | os.PathLike):
        source = os.fspath(given)
        given = Path(given) if _is_table(Path(given)) else load_case(given)
    table = given.table("scenarios") if isinstance(given, Case) else given
    changed = case.replace(scenarios=table)
    for warning in changed.warnings:
        if warning not in case.warnings:
            _log.warning("%s", warning)
    forecast_wanted = isinstance(given, Case) and not table
    if not len(changed.scenarios.profile) and not forecast_wanted:
        raise CaseError(
            f"{source}: replaces none of the case's profiles. Give rows with the columns scenario "
            "and hour, and a column named for each profile that varies"
        )
    return changed.scenarios, {"samples": len(changed.scenarios), "seed": None, "scenarios": source}


def _is_table(path: Path) -> bool:
    suffix = path.suffix.casefold()
    return suffix == ".csv" or (path.is_file() and suffix not in (".xlsx", ".xlsm", ".toml"))


def _plan(case: Case, given: Result | PathLike) -> Result:
    plan = given if isinstance(given, Result) else read_result(case, given)
    require_schedule(plan)
    shapes = [(one.units.name, one.jobs.name, one.num_hours) for one in (case, plan.case)]
    if shapes[0] != shapes[1]:
        raise CaseError("the result has other units, jobs or hours: give the case it was made for")
    return plan


def _is_sound(case: Case, schedule: Schedule) -> bool:
    """Whether the jobs and the commitment keep their rules. Warns if not."""
    found = Findings(case)
    check_jobs(found, case, schedule)
    check_commitment(found, case, schedule)
    if broken := found.violations():
        _log.warning("the plan breaks a rule whatever the wind (see gmsmat verify). %s", broken[0])
    return not broken


def _dispatch(
    case: Case, plan: Result, drawn: Scenarios, adapter: Adapter, pool: Pool, deadline: Deadline
) -> Iterator[list[Sample]]:
    """Every scenario's outcome, in order, a few at a time."""
    schedule, size = require_schedule(plan), _batch_size(case, drawn)
    sound = _is_sound(case, schedule)
    yield []
    for first in range(0, len(drawn), size):
        batch = scenario_run(drawn, first, first + size)
        problem = pose_dispatch(case, batch, schedule, plan.options["security"], adapter, sound)
        members = min(pool.size, len(batch))
        team = pool.hire(Dispatcher, problem, [(turn, members) for turn in range(members)])
        for start in range(0, len(batch), members * _STRIDE):
            run = range(len(batch))[start : start + members * _STRIDE]
            shares = team.call("dispatch", run, deadline=deadline)
            outcomes = {at: sample for share in shares for at, sample in share.items()}
            yield [outcomes[at] for at in run]
        del problem, team


def _batch_size(case: Case, scenarios: Scenarios) -> int:
    loads_vary = np.isin(case.loads.profile, scenarios.profile).any()
    series = 1 + len(case.renewables) + loads_vary * (len(case.loads) + 2 * len(case.lines))
    return int(np.clip(_BATCH_CELLS // (series * case.num_hours), 1, _LARGEST_BATCH))
