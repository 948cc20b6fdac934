"""Reading a result folder back, and verifying it against its case."""

import logging
import math
import tempfile
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.errors import CaseError
from gmsmat.files import PathLike, is_workbook
from gmsmat.inputs.case import Case
from gmsmat.inputs.loading import require_case
from gmsmat.progress import Progress
from gmsmat.results import csv_arrays
from gmsmat.results.layouts import tables_by_scenario
from gmsmat.results.result import ResultData
from gmsmat.results.solution_file import read_packed
from gmsmat.results.summary import causes_in, digest_in, estimates_in, read_summary
from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.frequency import Measures
from gmsmat.schedule.verification import Violation, check_schedule, claims
from gmsmat.text import plain

_log = logging.getLogger(__name__)

# What is taken from a summary as it stands, since the schedule cannot tell it.
_FIGURES = ("bound", "seconds", "iterations")

_REMEDY = "Give a result folder, such as gmsmat solve --out DIR writes"


def verify(
    case: Case, result: ResultData | PathLike, *, security: str | None = None
) -> tuple[Violation, ...]:
    """The rules that a result, or a result folder, breaks; empty when it keeps them all.

    Every rule and the cost are worked out again from the case. ``security`` defaults to the level
    that the result was made at. A result without a schedule raises CaseError.

    >>> import gmsmat
    >>> case = gmsmat.Case(
    ...     units=[{"name": "G", "p_max": 100}],
    ...     profiles={"hour": [1], "town": [80]},
    ...     loads=[{"profile": "town"}],
    ... )
    >>> result = gmsmat.solve(case)
    >>> verify(case, result)
    ()
    >>> print(*verify(case.replace(units=[{"name": "G", "p_max": 70}]), result))
    p_max: unit G, hour 1, scenario 1: output and reserves are 10 MW above its capacity
    """
    require_case(case)
    if not isinstance(result, ResultData):
        try:
            read = read_result_data(case, result, security=security)
        except csv_arrays.NotASchedule as error:
            return error.violations
        require_schedule(read)
        return read.violations
    stated = {"objective": result.objective, "bound": result.bound, "costs": result.costs}
    schedule = require_schedule(result)
    return _judged(replace(result, case=case), schedule, stated, security).violations


def read_result_data(case: Case, path: PathLike, *, security: str | None = None) -> ResultData:
    """Read and verify a result folder or workbook, working out its costs again."""
    require_case(case)
    if not is_workbook(path):
        return _read_folder(case, _Files(Path(path)), security)
    from gmsmat.results.result_workbook import unpack_workbook

    with tempfile.TemporaryDirectory() as scratch:
        unpack_workbook(Path(path), Path(scratch))
        try:
            return _read_folder(case, _Files(Path(scratch)), security)
        except csv_arrays.NotASchedule:
            raise
        except CaseError as error:
            raise CaseError(
                *(text.replace(scratch, str(path)) for text in error.problems)
            ) from None


def require_schedule(result: ResultData) -> Schedule:
    """The result's schedule, or a CaseError that says why it has none."""
    if result.schedule is None:
        raise CaseError(
            f"the result has the status {result.status}, and so no schedule. Give one that has"
        )
    return result.schedule


class _Files:
    """A folder's files, whatever their letter case."""

    def __init__(self, folder: Path) -> None:
        try:
            self._found = {file.name.lower(): file for file in sorted(folder.iterdir())}
        except OSError as error:
            raise CaseError(
                f"{folder}: cannot be read as a folder ({error.strerror}). {_REMEDY}"
            ) from None
        self._folder = folder
        self.has_tables = any(name.endswith(".csv") for name in self._found)

    def optional(self, name: str) -> Path | None:
        return self._found.get(name)

    def required(self, name: str) -> Path:
        if name not in self._found:
            raise CaseError(f"{self._folder}: has no {name}. {_REMEDY}")
        return self._found[name]


def _read_folder(case: Case, files: _Files, security: str | None) -> ResultData:
    summary = read_summary(files.required("summary.json"))
    _warn_of_other_settings(case, summary)
    result = ResultData(
        case,
        summary["status"],
        summary["options"],
        history=_read_history(files),
        diagnosis=causes_in(summary),
        versions=summary.get("versions", {}),
        interrupted=summary.get("interrupted", False),
        case_digest=digest_in(summary),
        **estimates_in(summary),
        **{key: summary[key] for key in _FIGURES if math.isfinite(summary.get(key, math.nan))},
    )
    if result.status in ("infeasible", "no_solution"):
        return result
    schedule, misstated = _read_schedule(case, files)
    result = _judged(result, schedule, summary, security)
    starts = claims.check_starts(case, schedule.starts, summary["starts"])
    return replace(result, violations=(*result.violations, *starts, *misstated))


def _read_history(files: _Files) -> tuple[Progress, ...]:
    try:
        return csv_arrays.read_history(path) if (path := files.optional("iterations.csv")) else ()
    except CaseError as error:
        # Another program may keep a log of its own under this name.
        _log.warning("the course of the search is left out: %s", error.problems[0])
        return ()


def _judged(
    result: ResultData, schedule: Schedule, stated: Mapping[str, Any], security: str | None
) -> ResultData:
    case, made_at = result.case, result.options["security"]
    level = made_at if security is None else security
    broken = check_schedule(case, schedule, level)
    if made_at == "full":
        # A plan made for full security is no less secure at a lower level for holding reserve.
        broken = tuple(violation for violation in broken if violation.rule != "idle_reserve")
    costs = costs_of(case, schedule)
    if added := stated["costs"].get("added"):
        _log.warning("the cost of %.2f that was added to the model cannot be checked", added)
        costs["added"] = added
    return replace(
        result,
        options={**result.options, "security": level},
        schedule=schedule,
        objective=sum(costs.values()),
        costs=costs,
        violations=(*broken, *claims.check_costs(case, costs, stated)),
    )


def _read_schedule(case: Case, files: _Files) -> tuple[Schedule, tuple[Violation, ...]]:
    """The schedule, and what the tables say of it that is not so."""
    if (packed := files.optional("solution.h5")) and not files.has_tables:
        return read_packed(case, packed), ()
    _warn_of_absent_tables(case, files)
    jobs = csv_arrays.JobRows((), np.zeros(0, dtype=int), np.zeros(0))
    if len(case.jobs) or files.optional("maintenance.csv"):
        jobs = csv_arrays.read_jobs(case, files.required("maintenance.csv"))
    commitment = csv_arrays.read_commitment(case, files.required("commitment.csv"))
    frequency = {}
    if path := files.optional("frequency.csv"):
        frequency = csv_arrays.read_hourly(case, path, [field.name for field in fields(Measures)])
    shortfall = np.nan_to_num(frequency.get("shortfall", np.zeros(case.num_hours)), posinf=np.inf)
    schedule = Schedule(jobs.start, commitment, shortfall, **_read_powers(case, files))

    flows = None
    if path := files.optional("flows.csv"):
        try:
            layout = tables_by_scenario(case)["flows"]
            (flows,) = csv_arrays.read_by_scenario(case, path, layout, complete=False)
        except CaseError as error:
            # The schedule does not depend on this table, which other programs lay out as they like.
            _log.warning("the stated flows are not checked: %s", error.problems[0])
    derived = claims.check_derived(case, schedule, frequency, flows)
    return schedule, (*claims.check_job_rows(case, *jobs), *derived)


def _read_powers(case: Case, files: _Files) -> dict[str, Floats]:
    powers: dict[str, Floats] = {}
    for name in ("dispatch", "curtailment", "shedding"):
        layout, complete = tables_by_scenario(case)[name], name == "dispatch"
        if complete or files.optional(f"{name}.csv"):
            path = files.required(f"{name}.csv")
            values = csv_arrays.read_by_scenario(case, path, layout, complete=complete)
            values[np.isnan(values)] = 0.0
        else:
            values = np.broadcast_to(
                0.0, (1, len(case.scenarios), len(layout.names), case.num_hours)
            )
        powers |= dict(zip(layout.columns, values, strict=True))
    return powers


def _warn_of_absent_tables(case: Case, files: _Files) -> None:
    """An absent table counts as zeros, which may be why a rule then fails."""
    for name, values, possible in (
        ("curtailment.csv", "curtailment", len(case.renewables) > 0),
        ("shedding.csv", "shedding", case.penalties.load_shedding is not None),
        ("frequency.csv", "shortfall", case.penalties.frequency_shortfall is not None),
    ):
        if possible and not files.optional(name):
            _log.warning("the result has no %s, so its %s is taken as 0", name, values)


def _warn_of_other_settings(case: Case, summary: Mapping[str, Any]) -> None:
    """A forgotten ``--set`` is the usual reason why a sound result fails."""
    then, now = summary.get("case", {}).get("settings"), plain(case.settings)
    if not isinstance(then, dict):
        return
    for key in sorted((then.keys() | now.keys()) - {"format", "name"}):
        if then.get(key) != now.get(key):
            _log.warning(
                "%s was %s when the result was made, and is %s in this case; --set changes it",
                key,
                then.get(key, "not set"),
                now.get(key, "not set"),
            )
