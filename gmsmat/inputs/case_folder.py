"""A case as a folder of ``case.toml`` and CSV files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.files import mark_obsolete, staged
from gmsmat.inputs.schema import TABLES
from gmsmat.inputs.settings import Entry, read_toml, toml_text
from gmsmat.tables.faults import Faults, listed, nearest
from gmsmat.tables.headers import key_of
from gmsmat.tables.writer import write_csv
from gmsmat.text import printable

SETTINGS_FILE = "case.toml"

_TABLE_KEYS = {key_of(name): name for name in TABLES}
# Only a name this like a table's is worth a warning: other files are the user's own business.
_LIKE_A_TABLE = 0.75


def table_named(title: str) -> str | None:
    """The table that a file's stem or a sheet's title stands for, in any letter case."""
    return _TABLE_KEYS.get(key_of(title)) if re.fullmatch(r"[A-Za-z][\w -]*", title) else None


def like_a_table(title: str) -> str | None:
    return nearest(title, TABLES, _LIKE_A_TABLE)


def read_folder(folder: Path, faults: Faults) -> tuple[dict[str, Any], list[Entry]]:
    """The file of each table, or the error that stands in its place, and the settings."""
    found = case_files(folder)
    if not found.keys() & {SETTINGS_FILE, "units", "profiles"}:
        raise CaseError(
            f"{printable(folder)}: is not a case, as it has neither {SETTINGS_FILE} nor units.csv. "
            "`gmsmat init six_bus DIR` makes one to start from"
        )
    faults.problems += [
        f"{listed(path.name for path in paths)}: these are the same table. Keep only one"
        for paths in found.values()
        if len(paths) > 1
    ]
    tables: dict[str, Any] = {name: found[name][0] for name in TABLES if name in found}
    for name, layout in TABLES.items():
        if layout.required and name not in tables:
            tables[name] = CaseError(f"{name}.csv: is missing from {printable(folder)}. Add it")
    for path in sorted(folder.iterdir()):
        meant = like_a_table(path.name.split(".")[0])
        if meant and meant not in found and path.is_file():
            faults.warnings.append(
                f"{printable(path.name)}: is not read. If it is that table, save it as {meant}.csv"
            )
    entries: list[Entry] = []
    if SETTINGS_FILE in found:
        with faults.collecting():
            entries = read_toml(found[SETTINGS_FILE][0])
    else:
        faults.warnings.append(f"there is no {SETTINGS_FILE}, so every setting has its default")
    return tables, entries


def write_folder(
    folder: Path, tables: Mapping[str, Mapping[str, list[Any]]], settings: Mapping[str, Any]
) -> None:
    """Write a case, and remove the tables of an earlier one that would be read as part of it."""

    def drop_earlier(scratch: Path) -> None:
        earlier = {path.name for paths in case_files(folder).values() for path in paths}
        for name in earlier - {path.name for path in scratch.iterdir()}:
            mark_obsolete(scratch, name)

    with staged(folder, last_step=drop_earlier) as scratch:
        (scratch / SETTINGS_FILE).write_text(toml_text(settings), encoding="utf-8")
        for name, columns in tables.items():
            write_csv(scratch / f"{name}.csv", columns, zip(*columns.values(), strict=True))


def case_files(folder: Path) -> dict[str, list[Path]]:
    """The files in a folder that would be read, by table."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise CaseError(
            f"{printable(folder)}: cannot be read ({error.strerror}). Check its permissions"
        ) from None
    found: dict[str, list[Path]] = {}
    for path in paths:
        if path.name.casefold() == SETTINGS_FILE:
            found.setdefault(SETTINGS_FILE, []).append(path)
        elif path.suffix.casefold() == ".csv" and (name := table_named(path.stem)):
            found.setdefault(name, []).append(path)
    return found
