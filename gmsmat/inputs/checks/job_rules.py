"""Blackouts, resources, and what jobs need of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmsmat.inputs.checks.jobs import job_directory
from gmsmat.inputs.checks.names import Directory, Owners, numbered_names
from gmsmat.inputs.checks.profiles import Horizon, hourly_amount
from gmsmat.inputs.components import Jobs
from gmsmat.inputs.job_rules import Blackouts, Needs, Resources
from gmsmat.tables.faults import Faults, quoted
from gmsmat.tables.typed_table import Table


def check_job_rules(
    tables: Mapping[str, Table],
    jobs: Jobs,
    owners: Owners,
    horizon: Horizon,
    faults: Faults,
) -> dict[str, Any]:
    """A case's attributes ``blackouts``, ``resources`` and ``needs``."""
    names = job_directory(tables["maintenance"], jobs.name)
    resources = _resources(tables["resources"], horizon, faults)
    shared = Directory("resource", resources.name, tables["resources"].sound("name"))
    needs = _needs(tables["needs"], jobs, names, shared, faults)
    if not faults.problems:
        idle = ~np.isin(np.arange(len(resources)), needs.resource)
        faults.warnings += tables["resources"].complain(
            idle, "name", "limits nothing, as no row of needs.csv names it"
        )
    blackouts = _blackouts(tables["blackouts"], jobs, names, owners, horizon, faults)
    return {"blackouts": blackouts, "resources": resources, "needs": needs}


def _blackouts(
    table: Table,
    jobs: Jobs,
    names: Directory,
    owners: Owners,
    horizon: Horizon,
    faults: Faults,
) -> Blackouts:
    start, end = table.numbers("start"), table.numbers("end")
    faults.problems += table.complain(
        end < start, "end", lambda row: f"is before the start, hour {start[row]:g}. Swap them"
    )
    faults.warnings += table.complain(
        horizon.known & ((start > horizon.hours) | (end < 1)),
        "start",
        f"begins a blackout that lies outside hours 1 to {horizon.hours}, and so has no effect",
    )
    found, job = owners.resolve(table, faults), names.resolve(table, "job", faults)
    binds = np.ones((len(table), len(jobs)), dtype=bool)
    for named, own in zip((*found, job), (*jobs.owners, np.arange(len(jobs))), strict=True):
        binds &= (named[:, None] < 0) | (named[:, None] == own)
    faults.problems += table.complain(
        (job >= 0) & ~binds.any(axis=1),
        "job",
        lambda row: f"is not a job of {quoted(table.names('unit')[row])}. Clear one of the two",
    )
    return Blackouts(table.wholes("start"), table.wholes("end"), binds)


def _resources(table: Table, horizon: Horizon, faults: Faults) -> Resources:
    names = numbered_names(table, "resource", faults)

    def limit_of(row: int, value: float | str) -> Any:
        def complain(complaint: str) -> str:
            return f"{table.place(row, 'limit')}: {quoted(value)} {complaint}"

        return hourly_amount(value, f"resource {quoted(names[row])}", complain, horizon, faults)

    limit = np.zeros((len(table), horizon.hours))
    for row, value in enumerate(table.columns["limit"] if table.sound("limit") and names else ()):
        limit[row] = limit_of(row, value)
    return Resources(names, limit)


def _needs(
    table: Table, jobs: Jobs, names: Directory, resources: Directory, faults: Faults
) -> Needs:
    job = names.resolve(table, "job", faults)
    duration = np.append(np.where(jobs.duration > 0, jobs.duration, np.nan), np.nan)[job]
    first, last = table.numbers("from"), table.numbers("to", duration)
    for column in ("from", "to"):
        faults.problems += table.complain(
            table.numbers(column) > duration,
            column,
            lambda row: (
                f"is beyond the {duration[row]:g} hours of job {quoted(jobs.name[job[row]])}. "
                "Count the hours from 1 at the job's own start"
            ),
        )
    faults.problems += table.complain(
        table.given("to") & (last < first),
        "to",
        lambda row: f"is before from, {first[row]:g}. Swap them",
    )
    resource = resources.resolve(table, "resource", faults)
    wholes = table.wholes("from"), np.nan_to_num(last).astype(np.int64)
    return Needs(job, resource, table.numbers("amount"), *wholes)
