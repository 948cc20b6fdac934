"""A result's CSV tables as arrays, whoever wrote them and in whatever order."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.inputs.case import Case
from gmsmat.progress import Progress
from gmsmat.results.fast_reading import read_as_written
from gmsmat.results.layouts import ByScenario
from gmsmat.schedule.verification.findings import Findings, Violation
from gmsmat.tables.cells import label_of
from gmsmat.tables.columns import Column, Kind, Layout
from gmsmat.tables.faults import listed, quoted, suggestion
from gmsmat.tables.reader import read_table
from gmsmat.tables.typed_table import Table

# How far from 0 or 1 a solver's binary may be.
_INTEGRALITY = 1e-5

_HOUR = Column("hour", Kind.WHOLE, required=True)
_OTHER_CASE = "Mend the file, or give the case that the result was made for"


class NotASchedule(CaseError):
    """Readable tables that break a rule which every Schedule keeps by its very shape."""

    def __init__(self, *violations: Violation) -> None:
        super().__init__(*(violation.message for violation in violations))
        self.violations = violations


class JobRows(NamedTuple):
    """maintenance.csv in the order of the case's jobs. Blanks are "" and NaN."""

    unit: Sequence[str]
    start: Ints
    end: Floats


def read_jobs(case: Case, path: Path) -> JobRows:
    columns = (
        Column("name", Kind.NAME, required=True),
        Column("unit", Kind.NAME),
        Column("start", Kind.WHOLE, required=True),
        Column("end", Kind.WHOLE),
    )
    table = _read(path, *columns)
    jobs = _positions(table, "name", case.jobs.name)
    listings = np.bincount(jobs, minlength=len(case.jobs)).tolist()
    if broken := [
        Violation("once", f"job {job}: has {rows} rows in {table.source}, but needs one", name=job)
        for job, rows in zip(case.jobs.name, listings, strict=True)
        if rows != 1
    ]:
        raise NotASchedule(*broken)
    order = np.argsort(jobs)
    units = table.names("unit")
    return JobRows(
        [units[row] for row in order], table.wholes("start")[order], table.numbers("end")[order]
    )


def read_commitment(case: Case, path: Path) -> Ints:
    """(unit, hour). A value that is not whole fails here, and any other in verification."""
    table = read_table(path, Layout(path.stem, (_HOUR,), others="series"))
    if missing := [quoted(unit) for unit in case.units.name if unit not in table.series]:
        raise CaseError(f"{table.source}: has no numbers for unit {listed(missing)}. {_OTHER_CASE}")
    order = _hour_order(case, table)
    on, found = np.array([table.series[unit][order] for unit in case.units.name]), Findings(case)
    split = np.abs(on - on.round()) > _INTEGRALITY
    found.hourly("number", split, "commitment is neither 0 nor 1", ("unit", case.units.name))
    if broken := found.violations():
        raise NotASchedule(*broken)
    return on.round().astype(int)


def read_hourly(case: Case, path: Path, names: Sequence[str]) -> dict[str, Floats]:
    """Optional columns that may be infinite, each as (hour,), with NaN where they are blank."""
    table = _read(path, _HOUR, *(Column(name, default=math.inf) for name in names))
    order = _hour_order(case, table)
    return {name: table.numbers(name, math.nan)[order] for name in names}


def read_by_scenario(case: Case, path: Path, layout: ByScenario, *, complete: bool) -> Floats:
    """(column, scenario, item, hour). Unless it must be ``complete``, absent rows are NaN."""
    values = read_as_written(case, path, layout)
    if values is not None and not (complete and np.isnan(values[0]).any()):
        return values
    first, *further = layout.columns
    table = _read(
        path,
        Column("scenario", Kind.NAME, required=len(case.scenarios) > 1),
        _HOUR,
        Column(layout.item, Kind.NAME, required=True),
        Column(first, unit="MW", required=True),
        *(Column(name, unit="MW", default=0) for name in further),
    )
    # A case's only scenario need not have a name, so a result may call it anything.
    alone = len(case.scenarios) == len(set(table.names("scenario"))) == 1
    scenario = (
        np.zeros(len(table), int) if alone else _positions(table, "scenario", case.scenarios.name)
    )
    places = [scenario, _positions(table, layout.item, layout.names), _hours(case, table)]
    _check_rows(table, places, layout.axes(case), complete=complete)
    values = layout.blank(case)
    values[:, *places] = [table.numbers(name) for name in layout.columns]
    return values


def read_history(path: Path) -> tuple[Progress, ...]:
    costs = "objective", "bound"
    columns = (
        Column("iteration", Kind.WHOLE),
        Column("phase", Kind.NAME),
        Column("seconds", default=0),
    )
    table = _read(path, *columns, *(Column(name, default=math.inf) for name in costs))
    known = [
        [None if math.isnan(x) else x for x in table.numbers(c, math.nan).tolist()] for c in costs
    ]
    seconds, iteration = table.numbers("seconds").tolist(), table.wholes("iteration").tolist()
    return tuple(map(Progress, table.names("phase"), seconds, *known, iteration))


def _read(path: Path, *columns: Column) -> Table:
    return read_table(path, Layout(path.stem, columns, others="ignore"))


def _refuse(problems: list[str]) -> None:
    if problems:
        raise CaseError(*problems)


def _positions(table: Table, column: str, known: Sequence[str]) -> Ints:
    given, position = table.names(column), {name: n for n, name in enumerate(known)}
    position |= {name: position.get(label_of(name), -1) for name in set(given) - set(known)}
    found = np.array([position[name] for name in given], dtype=int)
    _refuse(
        table.complain(
            found < 0, column, lambda row: f"is not in the case. {suggestion(given[row], known)}"
        )
    )
    return found


def _hours(case: Case, table: Table) -> Ints:
    hour, last = table.wholes("hour"), case.num_hours
    outside = (hour < 1) | (hour > last)
    _refuse(table.complain(outside, "hour", f"is not from 1 to {last}. {_OTHER_CASE}"))
    return hour - 1


def _hour_order(case: Case, table: Table) -> Ints:
    hours = _hours(case, table)
    _check_rows(table, [hours], {"hour": case.hours})
    return np.argsort(hours)


def _check_rows(
    table: Table,
    places: Sequence[Ints],
    axes: Mapping[str, Sequence[object]],
    *,
    complete: bool = True,
) -> None:
    """Refuse two rows for one place and, if the table must be complete, a place without one."""
    shape = [len(labels) for labels in axes.values()]
    count = np.zeros(shape, dtype=np.int32)
    np.add.at(count, tuple(places), 1)
    for wrong, fault in (count > 1, "several rows"), ((count == 0) & complete, "no row"):
        if wrong.any():
            first = np.unravel_index(wrong.argmax(), shape)
            place = ", ".join(
                f"{axis} {axes[axis][n]}" for axis, n in zip(axes, first, strict=True)
            )
            others = f", and so for {wrong.sum() - 1:,} more" if wrong.sum() > 1 else ""
            raise CaseError(f"{table.source}: has {fault} for {place}{others}. {_OTHER_CASE}")
