"""A case as one workbook: a sheet for each table, and a ``case`` sheet of keys and values."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.inputs.case_folder import like_a_table, table_named
from gmsmat.inputs.schema import SETTINGS, TABLES
from gmsmat.inputs.settings import Entry
from gmsmat.tables.cells import is_blank
from gmsmat.tables.columns import Column, Layout
from gmsmat.tables.faults import Faults, listed, quoted
from gmsmat.tables.headers import HEADER_DEPTH, find_columns, find_header, key_of
from gmsmat.tables.raw_table import RawTable, raw_from_rows, too_many_rows
from gmsmat.tables.sheets import Book, Sheet, write_sheets
from gmsmat.text import printable

_KEYS_AND_VALUES = Layout(
    SETTINGS.name, (Column("key", required=True, aliases=("setting",)), Column("value"))
)
_EXPLANATION = ("unit", "if blank", "meaning")


def read_workbook(path: Path, faults: Faults) -> tuple[dict[str, Any], list[Entry]]:
    """Each raw table, or the error that stands in its place, and the settings."""
    name = printable(path.name)
    with closing(Book(path)) as book:
        titles = _titles(name, book.titles, faults)
        entries = []
        if title := titles.get(SETTINGS.name):
            entries = _entries(f"{name}, sheet {printable(title)}", book.rows(title), faults)
        else:
            faults.warnings.append(f"{name}: has no sheet case, so every setting has its default")
        tables: dict[str, Any] = {}
        for table, layout in TABLES.items():
            if table in titles:
                tables[table] = _raw(name, book, titles[table], layout)
            elif layout.required:
                tables[table] = CaseError(
                    f"{name}: the sheet {table} is missing from {listed(book.titles)}. Add it"
                )
    return tables, entries


def write_workbook(
    path: Path, tables: Mapping[str, Mapping[str, list[Any]]], settings: Mapping[str, Any]
) -> None:
    """Write every setting, table and column, used or not, with its unit and default explained."""
    keys = [(key.name, settings.get(key.name), *_explained(key)) for key in SETTINGS.columns]
    guide: list[tuple[str | None, ...]] = []
    for layout in TABLES.values():
        guide.append((layout.name, None, None, None, layout.meaning))
        guide += [(None, column.name, *_explained(column)) for column in layout.columns]
    sheets = [
        Sheet(SETTINGS.name, ("key", "value", *_EXPLANATION), keys),
        *(_sheet(layout, tables.get(name, {})) for name, layout in TABLES.items()),
        Sheet("guide", ("sheet", "column", *_EXPLANATION), guide),
    ]
    write_sheets(path, sheets)


def _titles(name: str, titles: list[str], faults: Faults) -> dict[str, str]:
    """The title of each table's sheet, and of the settings'."""
    found: dict[str, str] = {}
    for title in titles:
        is_settings = key_of(title) in (SETTINGS.name, "settings") and "(" not in title
        table = SETTINGS.name if is_settings else table_named(title.removesuffix(".csv"))
        if table and found.setdefault(table, title) != title:
            faults.problems.append(
                f"{name}: the sheets {quoted(found[table])} and {quoted(title)} are the same "
                "table. Keep only one"
            )
    faults.warnings += [
        f"{name}: the sheet {quoted(title)} is not read. If it is the table {table}, name it so"
        for title in titles
        if title not in found.values() and (table := like_a_table(title)) and table not in found
    ]
    return found


def _raw(name: str, book: Book, title: str, layout: Layout) -> RawTable | CaseError:
    source, most = f"{name}, sheet {printable(title)}", layout.max_rows_given + HEADER_DEPTH
    rows = book.rows(title, most, layout)
    if sum(map(any, rows)) > most:
        return too_many_rows(source, f"at least {most - HEADER_DEPTH + 1:,}", layout)
    try:
        return raw_from_rows(source, rows, layout)
    except CaseError as error:
        return error


def _entries(source: str, rows: list[list[Any]], faults: Faults) -> list[Entry]:
    """The keys and values under a header, or without one in the first two columns."""
    top, named = find_header(rows, _KEYS_AND_VALUES)
    found = find_columns([str(cell) for cell in rows[top]], _KEYS_AND_VALUES) if named else {}
    value_at = found.get("value", found.get("key", 0) + 1)
    key_at, skipped = found.get("key", max(value_at - 1, 0)), top + 1 if named else 0
    entries: dict[str, Entry] = {}
    for number, row in enumerate(rows[skipped:], skipped + 1):
        key, value = (row[at] if at < len(row) else None for at in (key_at, value_at))
        if is_blank(value):
            continue
        entry = Entry(
            f"{source}, row {number}", "" if key is None else str(key).strip().casefold(), value
        )
        if entries.setdefault(entry.key, entry) is not entry:
            faults.problems.append(f"{entry.place}: is there twice. Delete one row")
    return list(entries.values())


def _explained(column: Column) -> tuple[str | None, str, str]:
    return column.unit or None, column.if_blank, column.meaning


def _sheet(layout: Layout, given: Mapping[str, list[Any]]) -> Sheet:
    blanks = [None] * len(next(iter(given.values()), ()))
    columns = {column.name: blanks for column in layout.columns} | dict(given)
    notes = {
        column.name: f"{column.meaning}\n{column.unit or column.kind.value}\n"
        + ("required" if column.required else f"if blank: {column.if_blank}")
        for column in layout.columns
    }
    return Sheet(layout.name, list(columns), zip(*columns.values(), strict=True), notes)
