"""Maintenance jobs."""

import numpy as np

from gmsmat.arrays import Ints
from gmsmat.inputs import components
from gmsmat.inputs.checks.names import Directory, distinct_names
from gmsmat.inputs.checks.profiles import Horizon
from gmsmat.tables.faults import Faults, quoted
from gmsmat.tables.typed_table import Table


def check_jobs(table: Table, units: Directory, horizon: Horizon, faults: Faults) -> components.Jobs:
    unit = units.resolve(table, "unit", faults)
    owners = [
        units.names[at] if at >= 0 else n for at, n in zip(unit, table.names("unit"), strict=True)
    ]
    names = distinct_names(table, owners, faults)
    after = Directory("job", names, table.sound("name", "unit")).resolve(table, "after", faults)
    _refuse_circles(table, names, after, faults)
    earliest, latest = _windows(table, horizon, faults)
    faults.warnings += table.complain(
        (table.numbers("deviation_cost") != 0) & ~table.given("preferred_start"),
        "deviation_cost",
        "has no effect without a preferred_start",
    )
    preferred = table.numbers("preferred_start")
    faults.warnings += table.complain(
        (preferred < 1) | (preferred > horizon.hours),
        "preferred_start",
        f"is outside hours 1 to {horizon.hours}. The deviation counts from there all the same",
    )
    return components.Jobs(
        name=names,
        unit=unit,
        duration=table.wholes("duration"),
        earliest=earliest,
        latest=latest,
        preferred_start=preferred,
        cost=table.numbers("cost"),
        cost_profile=horizon.resolve(table, "cost_profile", faults),
        deviation_cost=table.numbers("deviation_cost"),
        crew=table.numbers("crew"),
        after=after,
        group=table.names("group"),
    )


def _windows(table: Table, horizon: Horizon, faults: Faults) -> tuple[Ints, Ints]:
    first, last = table.wholes("earliest"), table.wholes("latest", horizon.hours)
    cut = f"is outside hours 1 to {horizon.hours}, so the window is cut to the horizon"
    faults.warnings += table.complain(first < 1, "earliest", cut)
    faults.warnings += table.complain(last > horizon.hours, "latest", cut)
    earliest, latest = np.maximum(first, 1), np.minimum(last, horizon.hours)
    room = np.maximum(latest - earliest + 1, 0)
    faults.problems += table.complain(
        (table.numbers("duration") > room) & horizon.known,
        "duration",
        lambda row: (
            f"hours do not fit the window from earliest {first[row]} to latest {last[row]}, which "
            f"has {room[row]} of the horizon's {horizon.hours} hours. "
            "Widen the window (latest is the last hour out), or shorten the job"
        ),
    )
    return earliest, latest


def _refuse_circles(table: Table, names: tuple[str, ...], after: Ints, faults: Faults) -> None:
    seen: set[int] = set()
    for job in range(len(names)):
        path = []
        while job >= 0 and job not in seen:
            seen.add(job)
            path.append(job)
            job = int(after[job])
        if job in path:
            circle = " after ".join(quoted(names[at]) for at in [*path[path.index(job) :], job])
            faults.problems.append(
                f"{table.place(job, 'after')}: the jobs form a circle: {circle}. Remove one link"
            )
