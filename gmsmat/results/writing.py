"""A result as a folder or a workbook, written whole or not at all."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.files import PathLike, is_workbook, staged
from gmsmat.formats.hdf5 import Labelled, write_solution
from gmsmat.inputs.case import Case
from gmsmat.results.fast_csv import write_table
from gmsmat.results.layouts import (
    TABLE_NAMES,
    Table,
    iterations_table,
    schedule_tables,
    tables_by_scenario,
)
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule
from gmsmat.text import to_json

# Gives the text of report.html for what was found, or None to leave the report out.
Renderer = Callable[[Any], str | None]

# What an earlier result may have left beside its summary.
_FILES = (*(f"{name}.csv" for name in TABLE_NAMES), "solution.h5", "report.html")


def check_destination(case: Case, path: PathLike) -> None:
    """Refuse a place where a result of this case cannot be written, or would damage a case.

    Nothing is created, so this can run before a solve.
    """
    if path == "":
        # A script's unset variable, which would otherwise mean the working folder.
        raise CaseError("the place to write to is empty: name a folder, or . for this one")
    target = Path(path)
    try:
        if is_workbook(target):
            from gmsmat.results.result_workbook import check_workbook

            check_workbook(case, target)
        elif target.is_dir():
            _check_folder(target)
        folder = target.parent if is_workbook(target) else target
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        # Only trying is reliable: permissions say nothing of read-only or full disks.
        tempfile.TemporaryDirectory(prefix=".gmsmat-", dir=nearest).cleanup()
    except OSError as error:
        reason = error.strerror or error
        raise CaseError(f"cannot write to {target} ({reason}): choose another place") from None


def holds_result(path: PathLike) -> bool:
    """Whether writing here would replace an earlier result."""
    return (Path(path) if is_workbook(path) else Path(path, "summary.json")).is_file()


def write_result(result: ResultData, path: PathLike, render: Renderer) -> None:
    """See :meth:`Result.write`."""
    check_destination(result.case, path)
    target = Path(path)
    tables = {} if result.schedule is None else schedule_tables(result.case, result.schedule)
    tables["iterations"] = iterations_table(result.history)
    if is_workbook(target):
        from gmsmat.results.result_workbook import write_workbook

        write_workbook(target, result.summary(), tables)
        return
    earlier = set(_FILES) if holds_result(target) else set()
    with staged(target) as scratch:
        _fill_folder(scratch, result, tables, render)
        stale = earlier - {file.name for file in scratch.iterdir()}
    for name in stale:
        (target / name).unlink(missing_ok=True)


def _check_folder(folder: Path) -> None:
    if {"case.toml", "units.csv"} & {file.name.lower() for file in folder.iterdir()}:
        raise CaseError(
            f"{folder} holds a case, whose maintenance.csv a result would overwrite: "
            f"choose another folder, such as {folder / 'result'}"
        )
    for name in (*_FILES, "summary.json"):
        if (folder / name).is_dir():
            raise CaseError(f"{folder / name} is a folder: move it out of the way")


def _fill_folder(
    folder: Path, result: ResultData, tables: dict[str, Table], render: Renderer
) -> None:
    summary = result.summary()
    (folder / "summary.json").write_text(to_json(summary) + "\n", encoding="utf-8")
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
    if result.schedule is not None:
        write_solution(folder / "solution.h5", _labelled(result.case, result.schedule), summary)
    if page := render(result):
        (folder / "report.html").write_text(page, encoding="utf-8")


def _labelled(case: Case, schedule: Schedule) -> dict[str, Labelled]:
    hours = {"hour": case.hours}
    arrays = {
        "starts": Labelled(schedule.starts, {"job": case.jobs.name}),
        "commitment": Labelled(schedule.commitment, {"unit": case.units.name, **hours}),
        "shortfall": Labelled(schedule.shortfall, hours),
    }
    for layout in tables_by_scenario(case).values():
        for column in layout.columns:
            if column in vars(schedule):
                arrays[column] = Labelled(getattr(schedule, column), layout.axes(case))
    return arrays
