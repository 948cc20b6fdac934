"""The one tolerant table reader.

A :class:`Layout` says which columns to expect; the reader copes with how they were saved.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.files import PathLike
from gmsmat.tables.cells import (
    HOUR_KINDS,
    Complaints,
    Notation,
    is_blank,
    is_remark,
    read_names,
    read_numbers,
    to_name,
)
from gmsmat.tables.clock import Clock
from gmsmat.tables.columns import Column, Kind, Layout
from gmsmat.tables.faults import BadValueError, Faults, alike, nearest, quoted
from gmsmat.tables.guard import unguarded
from gmsmat.tables.headers import find_columns, key_of, split_unit, unit_fits
from gmsmat.tables.numbers import marks_shown
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.text_files import read_raw
from gmsmat.tables.times import day_order
from gmsmat.tables.typed_table import Table
from gmsmat.text import printable

_SERIES = Column("", Kind.SHARE, required=True)


def read_table(path: PathLike, layout: Layout, *, guarded: bool = True) -> Table:
    """Read a CSV file, or raise a CaseError that lists all its faults.

    With ``others="series"``, further columns are in ``table.series`` under their exact headers,
    even one that repeats a column of the layout. Names lose the apostrophe that guards them from
    spreadsheets, unless the file is known not to be ``guarded``.
    """
    faults = Faults()
    table = interpret(replace(read_raw(Path(path), layout), guarded=guarded), layout, faults)
    faults.raise_any()
    return table


def interpret(raw: RawTable, layout: Layout, faults: Faults, clock: Clock | None = None) -> Table:
    """Give a raw table's cells their types. Faulty ones are left blank, and noted in ``faults``."""
    faults.problems += raw.problems
    header = header_of(raw, faults)
    found = find_columns(header, layout)
    warnings = list(raw.warnings)
    further = _further_columns(raw, header, found, layout, faults, warnings)
    wanted = {index: layout[name] for name, index in found.items()}
    wanted |= {index: replace(_SERIES, name=header[index]) for index in further}
    notation = _notation(raw, layout, found, clock or Clock())
    columns: dict[str, Any] = {}
    series: dict[str, Any] = {}
    unread: list[str] = []
    damaged = _missing_columns(raw, header, found, layout, faults)
    table = Table(layout, raw.source, raw.rows, columns, series)
    for index, column in wanted.items():
        cells, is_series = raw.columns[index], index in further
        values, complaints = (
            read_names(cells, column, guarded=raw.guarded)
            if column.is_text
            else read_numbers(cells, column, notation)
        )
        if is_series and len(complaints) == len(cells) > 0 and all(map(is_remark, cells)):
            warnings.append(
                f"{raw.source}: column {quoted(column.name)} has no numbers, so it is left out"
            )
            unread.append(column.name)
            continue
        (series if is_series else columns)[column.name] = values
        problems = [] if is_series else _wrong_unit(raw, header[index], cells, column)
        if problems := problems or _messages(table, column.name, cells, complaints):
            faults.problems += problems
            damaged.add(column.name)
    return replace(
        table, unread=tuple(unread), damaged=frozenset(damaged), warnings=tuple(warnings)
    )


def decimal_marks(raw: RawTable, layout: Layout) -> set[str]:
    """The decimal marks that a raw table's numbers show. A name such as 1.2 shows nothing."""
    found = find_columns([str(cell).strip() for cell in raw.header], layout)
    is_number = {at: not layout[name].is_text for name, at in found.items()}
    further = layout.others == "series"
    return marks_shown(c for at, c in enumerate(raw.columns) if is_number.get(at, further))


def header_of(raw: RawTable, faults: Faults) -> list[str]:
    """A raw table's header as text."""
    header = []
    for number, cell in enumerate(raw.header, 1):
        try:
            header.append(unguarded(to_name(cell)) if raw.guarded else to_name(cell))
        except BadValueError as error:
            header.append("")
            faults.problems.append(
                f"{raw.source}, header of column {number}: {quoted(cell)} {error}"
            )
    return header


def _missing_columns(
    raw: RawTable, header: list[str], found: dict[str, int], layout: Layout, faults: Faults
) -> set[str]:
    missing = [c.name for c in layout.columns if c.required and c.name not in found]
    unknown = [name for index, name in enumerate(header) if index not in found.values()]
    for name in missing if header else ():
        close = nearest(name, unknown)
        remedy = f"Rename {quoted(close)} if that is it, or add it" if close else "Add it"
        faults.problems.append(f"{raw.source}: the column {name} is missing. {remedy}")
    return set(missing if header else ())


def _further_columns(
    raw: RawTable,
    header: list[str],
    found: dict[str, int],
    layout: Layout,
    faults: Faults,
    warnings: list[str],
) -> set[int]:
    """The columns to read as series. Those that repeat a name or are left out are reported."""
    taken = set(found.values())
    known = {key_of(name): name for name in found}
    further: dict[str, int] = {}
    for index, name in enumerate(header):
        if index in taken or layout.others == "ignore":
            continue
        if not name:
            if not all(map(is_blank, raw.columns[index])):
                warnings.append(
                    f"{raw.source}: column {index + 1} has no header, so it is left out"
                )
        elif name in further or (layout.others == "warn" and key_of(name) in known):
            faults.problems.append(
                f"{raw.source}, column {printable(name)}: the header names this column twice. "
                "Rename or delete one"
            )
        elif layout.others == "series":
            further[name] = index
        else:
            close = nearest(split_unit(name)[0], [c.name for c in layout.columns], cutoff=0)
            warnings.append(
                f"{raw.source}: column {quoted(name)} is unknown, so it is left out. "
                f"The nearest known name is {close}"
            )
    return set(further.values())


def _notation(raw: RawTable, layout: Layout, found: dict[str, int], clock: Clock) -> Notation:
    mark = raw.mark
    if mark not in (".", ",") and (seen := decimal_marks(raw, layout)):
        mark = "?" if len(seen) > 1 else seen.pop()
    hours = [raw.columns[at] for name, at in found.items() if layout[name].kind in HOUR_KINDS]
    dated = [cells for cells in hours if clock.start and not isinstance(cells, np.ndarray)]
    texts = {cell for cells in dated for cell in cells if isinstance(cell, str)}
    return Notation(mark, day_order(texts), clock)


def _wrong_unit(raw: RawTable, header: str, cells: Sequence[Any], column: Column) -> list[str]:
    unit = split_unit(header)[1]
    if header == column.name or unit_fits(unit, column):
        return []
    if unit == "%" and all(is_blank(cell) or str(cell).strip().endswith("%") for cell in cells):
        return []
    expected = column.unit or "a plain fraction"
    return [
        f"{raw.source}, column {quoted(header)}: the unit {quoted(unit)} is not the expected "
        f"one. Convert the values to {expected}, and change the header"
    ]


def _messages(table: Table, column: str, cells: Sequence[Any], complaints: Complaints) -> list[str]:
    def message(row: int) -> str:
        seen = "the cell" if is_blank(cells[row]) else quoted(cells[row])
        return f"{table.place(row, column)}: {seen} {complaints[row]}"

    return alike(f"{table.source}, column {printable(column)}", complaints, message)
