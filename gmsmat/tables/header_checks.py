"""Holding a table's header against its layout: columns that are missing, unknown or doubled."""

from collections.abc import Sequence
from typing import Any

from gmsmat.tables.cells import is_blank, to_name
from gmsmat.tables.columns import Column, Layout
from gmsmat.tables.faults import BadValueError, Faults, nearest, quoted
from gmsmat.tables.guard import unguarded
from gmsmat.tables.headers import key_of, split_unit, unit_fits
from gmsmat.tables.raw_table import RawTable
from gmsmat.text import printable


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


def missing_columns(
    raw: RawTable, header: list[str], found: dict[str, int], layout: Layout, faults: Faults
) -> set[str]:
    """The columns that the table must have and lacks. They are reported."""
    present = {*found, *(layout[name].stands_for for name in found)}
    needed = (column.name for column in layout.columns if column.required or column.in_header)
    missing = [name for name in needed if name not in present]
    unknown = [name for index, name in enumerate(header) if index not in found.values()]
    for name in missing if header else ():
        close = nearest(name, unknown)
        remedy = f"Rename {quoted(close)} if that is it, or add it" if close else "Add it"
        faults.problems.append(f"{raw.source}: the column {name} is missing. {remedy}")
    return set(missing if header else ())


def further_columns(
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
                f"The nearest known name is {close}{layout.if_unknown and '. '}{layout.if_unknown}"
            )
    return set(further.values())


def wrong_unit(raw: RawTable, header: str, cells: Sequence[Any], column: Column) -> list[str]:
    """The fault, if any, of a header whose bracketed unit is not the column's."""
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
