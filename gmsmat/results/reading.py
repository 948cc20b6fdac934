"""A result's CSV tables as arrays, whoever wrote them and in whatever order."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.inputs.case import Case
from gmsmat.inputs.cells import LARGEST, label_of
from gmsmat.inputs.columns import Column, Kind, Layout
from gmsmat.inputs.faults import listed, quoted, suggestion
from gmsmat.inputs.table import Table
from gmsmat.inputs.tables import read_table
from gmsmat.progress import Progress
from gmsmat.results.tables import ByScenario

# Rows parsed at a time, which bounds the memory that a large file takes.
_BLOCK_ROWS = 500_000

# How far from 0 or 1 a solver's binary may be.
_INTEGRALITY = 1e-5

_HOUR = Column("hour", Kind.WHOLE, required=True)
_OTHER_CASE = "Mend the file, or give the case that the result was made for"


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
    _check_rows(table, [jobs], {"job": case.jobs.name})
    order = np.argsort(jobs)
    units = table.names("unit")
    return JobRows(
        [units[row] for row in order], table.wholes("start")[order], table.numbers("end")[order]
    )


def read_commitment(case: Case, path: Path) -> Ints:
    """(unit, hour). A value that is not whole is refused here, and any other by verification."""
    table = read_table(path, Layout(path.stem, (_HOUR,), others="series"))
    if missing := [quoted(unit) for unit in case.units.name if unit not in table.series]:
        raise CaseError(f"{table.source}: has no numbers for unit {listed(missing)}. {_OTHER_CASE}")
    order = _hour_order(case, table)
    for unit in case.units.name:
        split = np.abs(table.series[unit] - table.series[unit].round()) > _INTEGRALITY
        _refuse(table.complain(split, unit, "is neither 0 nor 1. Round it to one of them"))
    return np.array([table.series[unit][order] for unit in case.units.name]).round().astype(int)


def read_hourly(case: Case, path: Path, names: Sequence[str]) -> dict[str, Floats]:
    """Optional columns that may be infinite, each as (hour,), with NaN where they are blank."""
    table = _read(path, _HOUR, *(Column(name, default=math.inf) for name in names))
    order = _hour_order(case, table)
    return {name: table.numbers(name, math.nan)[order] for name in names}


def read_by_scenario(case: Case, path: Path, layout: ByScenario, *, complete: bool) -> Floats:
    """(column, scenario, item, hour). Unless it must be ``complete``, absent rows are NaN."""
    values = _read_as_written(case, path, layout)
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
    axes = {"scenario": case.scenarios.name, layout.item: layout.names, "hour": case.hours}
    _check_rows(table, places, axes, complete=complete)
    values = _blank(case, layout)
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


def _read_as_written(case: Case, path: Path, layout: ByScenario) -> Floats | None:
    """A faultless table in gmsmat's own form, several times quicker than the tolerant reader.

    None for any other, which that reader then reads or explains.
    """
    fields = [(name, int if name in layout.header[:3] else float) for name in layout.header]
    converters = {
        column: {name: position for position, name in enumerate(names)}.__getitem__
        for column, names in enumerate((case.scenarios.name, map(str, case.hours), layout.names))
    }
    values, count = _blank(case, layout), 0
    try:
        with path.open(encoding="utf-8") as file, warnings.catch_warnings(action="ignore"):
            if file.readline().rstrip("\n") != ",".join(layout.header):
                return None
            options = {"comments": None, "quotechar": '"', "max_rows": _BLOCK_ROWS, "ndmin": 1}
            while len(
                rows := np.loadtxt(file, fields, delimiter=",", converters=converters, **options)
            ):
                numbers = np.array([rows[name] for name in layout.columns])
                if not (np.abs(numbers) < LARGEST).all():
                    return None
                values[:, rows["scenario"], rows[layout.item], rows["hour"]] = numbers
                count += len(rows)
    except (OSError, ValueError):
        return None
    return values if count == np.count_nonzero(~np.isnan(values[0])) else None


def _blank(case: Case, layout: ByScenario) -> Floats:
    shape = len(layout.columns), len(case.scenarios), len(layout.names), case.num_hours
    return np.full(shape, np.nan)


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
    axes: dict[str, Sequence[object]],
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
