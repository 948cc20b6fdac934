"""Where a result or a study may be written, and what becomes of the files that are there."""

import json
import os
import shutil
import tempfile
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.files import PathLike, cannot_write, is_workbook, mark_obsolete, settled
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import LEVELS
from gmsmat.results.layouts import BY_SCENARIO, SCHEDULE_TABLES
from gmsmat.tables.array_reader import has_header

REPORT = "report.html"

# The summary by which each kind of folder is known. That of dates also states its kind.
MARKS = {
    "result": "summary.json",
    "comparison": "comparison.json",
    "evaluation": "evaluation.json",
    "risk": "risk.json",
    "dates": "summary.json",
    "request": "request.json",
}

# Only some results have these, and a case or a user may have another table of the same name.
_PRICES, _STORAGE = "prices.csv", "storage.csv"

_RISK_FILES = ("risk_hours.csv", "risk_weeks.csv")

_SCHEDULE_FILES = (*(f"{name}.csv" for name in SCHEDULE_TABLES), "solution.h5", "maintenance.ics")

# The files that each kind of folder may have beside its summary and its report.
_CONTENTS = {
    "result": (*_SCHEDULE_FILES, "iterations.csv"),
    "comparison": (),
    "evaluation": ("evaluation.h5", "samples.csv", "hours.csv"),
    "risk": _RISK_FILES,
    "request": ("candidates.csv",),
    "dates": ("maintenance.csv", "maintenance.ics", *_RISK_FILES),
}

# Every summary that gmsmat has ever written has these keys, and every report these words.
_SUMMARY_KEYS = {"format", "options", "case", "seconds", "interrupted"}
_SIGNATURE = b"Drawn by gmsmat"


def kind_of(path: PathLike) -> str | None:
    """Which of MARKS a folder holds, if any."""
    with settled(path):
        if _own_summary(Path(path), "dates"):
            return "dates"
        return next((kind for kind, name in MARKS.items() if Path(path, name).is_file()), None)


def check_destination(
    case: Case, path: PathLike, kind: str = "result", *, report: bool = True, prices: bool = False
) -> None:
    """Refuse a place that cannot take this kind of folder, or where a user's file would be lost.

    Nothing is created, so this can run before a solve. Without ``report``, a report.html of the
    user's own is no obstacle, nor is a prices.csv without ``prices``.
    """
    if path == "":
        # A script's unset variable, which would otherwise mean the working folder.
        raise CaseError("the place to write to is empty: name a folder, or . for this one")
    target = Path(path)
    written = {REPORT: report, _PRICES: prices, _STORAGE: len(case.stores) > 0}
    spared = {name for name, is_written in written.items() if not is_written}
    try:
        if not is_workbook(target):
            with settled(target):
                _check_folder(target, kind, spared)
                for place in level_folders(target) if kind == "comparison" else ():
                    _check_folder(place, "result", spared)
        elif kind == "result":
            from gmsmat.results.result_workbook import check_workbook

            check_workbook(case, target, prices)
            _try_writing(target.parent)
        else:
            raise CaseError(f"{path}: the {kind} is written as a folder. Give a folder's name")
    except OSError as error:
        raise cannot_write(target, error) from None


def level_folders(comparison: Path) -> list[Path]:
    """Every folder of a comparison that may hold a result."""
    return [comparison / level / inner for level in LEVELS for inner in ("", "secured")]


def holds_schedule(path: PathLike) -> bool:
    """Whether a folder or workbook is a result of gmsmat's that has a schedule."""
    if is_workbook(path):
        from gmsmat.results.result_workbook import sheets_of

        return "commitment" in sheets_of(Path(path))
    return _own_summary(Path(path), "result").get("objective") is not None


def is_own_report(path: Path) -> bool:
    """Whether a file is a report that gmsmat drew, and so may be replaced."""
    return path.is_file() and _SIGNATURE in path.read_bytes()


def retire_earlier(folder: Path, scratch: Path, kind: str) -> Path | None:
    """Have the earlier files in ``folder`` removed, where ``scratch`` has none of their name.

    A schedule that no new one replaces is kept in a subfolder, which is returned.
    """
    earlier, kept = _own_files(folder, kind), None
    if kind == "result" and holds_schedule(folder) and not (scratch / "solution.h5").exists():
        kept = unused_place(folder / "earlier")
        (scratch / kept.name).mkdir(parents=True)
        for name in earlier:
            copy_cheaply(folder / name, scratch / kept.name / name)
    for name in earlier:
        if not (scratch / name).exists():
            mark_obsolete(scratch, name)
    return kept


def unused_place(pattern: Path) -> Path:
    """The first free name of the form ``pattern`` with a number added to its stem."""
    places = (pattern.with_stem(f"{pattern.stem}_{number}") for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def copy_cheaply(file: Path, place: Path) -> None:
    """Copy a file that is about to be removed, without taking room where the disk allows that."""
    try:
        os.link(file, place)
    except OSError:
        shutil.copy2(file, place)


def _check_folder(folder: Path, kind: str, spared: Collection[str]) -> None:
    _try_writing(folder)
    found = {file.name.lower(): file for file in folder.iterdir()} if folder.is_dir() else {}
    if found.keys() & {"case.toml", "units.csv"}:
        raise CaseError(
            f"{folder} holds a case, whose maintenance.csv a result would overwrite: "
            f"choose another folder, such as {folder / 'result'}"
        )
    for mark in sorted(found.keys() & set(MARKS.values()) - {MARKS[kind]}):
        raise CaseError(
            f"{folder} holds {mark}, whose report.html the {kind} would overwrite: "
            f"choose another folder, such as {folder / kind}"
        )
    if kind == "result" and _own_summary(folder, "dates"):
        raise CaseError(
            f"{folder} holds what gmsmat dates wrote, which a result would overwrite: "
            f"choose another folder, such as {folder / kind}"
        )
    needed = [found[name] for name in (*_names(kind), REPORT) if name in found.keys() - spared]
    for path in filter(Path.is_dir, needed):
        raise CaseError(f"{path} is a folder: move it out of the way")
    own = _own_files(folder, kind)
    if foreign := [path.name for path in needed if path.name not in own]:
        raise CaseError(
            f"{folder} holds {', '.join(foreign)}, which no earlier {kind} there accounts for, "
            f"and which would be overwritten: choose another folder, such as {folder / kind}"
        )


def _try_writing(folder: Path) -> None:
    """Only trying is reliable: permissions say nothing of read-only or full disks."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    tempfile.TemporaryDirectory(prefix=".gmsmat-", dir=nearest).cleanup()


def _names(kind: str) -> list[str]:
    return [MARKS[kind], *_CONTENTS[kind]]


def _own_files(folder: Path, kind: str) -> Collection[str]:
    """The names of the files in a folder that an earlier run wrote."""
    summary, stored = _own_summary(folder, kind), folder / _STORAGE
    names = set(_names(kind) if summary else ())
    if "prices" not in summary:
        names.discard(_PRICES)
    if not (stored.is_file() and has_header(stored, BY_SCENARIO["storage"].header)):
        names.discard(_STORAGE)
    if kind == "result" and not holds_schedule(folder):
        names -= set(_SCHEDULE_FILES)
    if is_own_report(folder / REPORT):
        names.add(REPORT)
    return [name for name in sorted(names) if (folder / name).is_file()]


def _own_summary(folder: Path, kind: str) -> dict[str, Any]:
    """The folder's summary, or nothing if it has none that gmsmat wrote."""
    try:
        summary = json.loads((folder / MARKS[kind]).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    is_own = isinstance(summary, dict) and summary.keys() >= _SUMMARY_KEYS
    return summary if is_own and (summary.get("kind") == "dates") == (kind == "dates") else {}
