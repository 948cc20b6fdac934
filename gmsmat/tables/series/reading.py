"""The one reader of series, whichever way their times are written."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.tables.cells import Notation, read_names
from gmsmat.tables.clock import Clock
from gmsmat.tables.columns import Layout
from gmsmat.tables.faults import BadValueError, Faults, quoted
from gmsmat.tables.header_checks import header_of
from gmsmat.tables.headers import find_columns, key_of
from gmsmat.tables.numbers import plain_numbers
from gmsmat.tables.raw_table import RawTable, too_many_rows
from gmsmat.tables.reader import interpret
from gmsmat.tables.series.averaging import to_hours
from gmsmat.tables.series.description import describe, partial_hours
from gmsmat.tables.series.notes import rows_with_values, without_notes
from gmsmat.tables.series.row_times import HOUR, RowTimes, column_name
from gmsmat.tables.series.time_columns import TimeColumns, find_time_columns
from gmsmat.tables.series.timeline import Timeline, timeline_of
from gmsmat.tables.series.written_times import written_times
from gmsmat.tables.typed_table import Table


def read_series(
    raw: RawTable, layout: Layout, faults: Faults, notation: Notation, *, leads: bool
) -> tuple[Table, Notation]:
    """A series with one row for each hour, numbered in its column ``hour``.

    A series that ``leads`` begins with hour 1, and the notation that is returned has its clock and
    its order of day and month. Any other is numbered by the clock of ``notation``. The layout's
    text column, if it has one, splits the rows into groups that each run through the hours.
    """
    header = header_of(raw, Faults())
    named = find_columns(header, layout)
    found = find_time_columns(raw, header, [at for name, at in named.items() if name != "hour"])
    numbered = _is_numbered(raw, named, layout)
    table = None
    if _tells_times(found, named, numbered):
        raw = without_notes(raw, _spent(found, header))
        try:
            table, notation = _by_times(raw, layout, found, faults, notation, leads, numbered)
        except CaseError as error:
            if not numbered:
                faults.problems += error.problems
                hours = np.arange(1, len(raw.rows) + 1)
                table = interpret(_with_hours(raw, hours, _spent(found, header)), layout, faults)
                return replace(table, damaged=table.damaged | {"hour"}), notation
    if table is None:
        _refuse_too_long(raw.source, len(raw.rows), layout)
        unused = found.in_words - {named.get("hour")} if numbered else set()
        table = interpret(raw.without(unused), layout, faults, notation)
        notices = [
            f"{raw.source}: the rows are taken as the hours that column hour numbers. The times in "
            f"column {quoted(column_name(raw, at))} do not fit those, and are left out"
            for at in sorted(unused)
        ]
        table = replace(table, warnings=(*table.warnings, *notices))
    return table, notation


def _tells_times(found: TimeColumns, named: dict[str, int], numbered: bool) -> bool:
    """Whether there is more to the times than a column of hours counted from 1."""
    if found.has_instants or found.dates:
        return True
    if found.has_days or "hour" not in named or named["hour"] in found.times_of_day:
        return found.has_time_of_day
    return (
        not numbered and "hour" in found.parts and bool(found.parts.keys() & {"minute", "period"})
    )


def _by_times(
    raw: RawTable,
    layout: Layout,
    found: TimeColumns,
    faults: Faults,
    notation: Notation,
    leads: bool,
    numbered: bool,
) -> tuple[Table, Notation]:
    header = header_of(raw, Faults())
    holds_values = rows_with_values(raw, _spent(found, header))
    named = find_columns(header, layout)
    times = written_times(raw, header, found, notation)
    if not leads and not notation.clock.has_offsets:  # a header's zone is then the case's own
        times = replace(times, zones=())
    groups = _groups(raw, named, layout)
    lines = [timeline_of(times.of_rows(rows), notation.clock, holds_values) for rows in groups]
    hours = [line.hour + _hours_before(line, notation.clock, leads) for line in lines]
    order, hour = np.concatenate([line.times.row for line in lines]), np.concatenate(hours)
    if numbered and not np.array_equal(_numbers(raw, named["hour"])[order], hour):
        raise CaseError("the times disagree with the hours' numbers")
    group = np.repeat(np.arange(len(lines)), [len(each) for each in hours])
    firsts = np.flatnonzero(np.append(True, (np.diff(hour) != 0) | (np.diff(group) != 0)))
    _refuse_too_long(raw.source, len(firsts), layout)

    spent = found.in_words | {named["hour"]} if numbered else _spent(found, header, times)
    if not np.array_equal(order, np.arange(len(raw.rows))):
        raw = raw.of_rows(order.tolist())
    table = interpret(_with_hours(raw, hour, spent), layout, faults, notation)
    since_start = np.concatenate([line.since_start for line in lines])
    length = np.concatenate([line.length for line in lines])
    if (length < HOUR).any():
        table = to_hours(table, firsts, since_start, length)
    reading, is_plain = describe(lines[0], table, sorted(found.in_words - {*times.columns}), layout)
    warnings = (*table.warnings, *([] if is_plain else [reading]), *partial_hours(lines[0]))
    table = replace(table, reading=reading, warnings=warnings)
    if leads and times.dated:
        day_first = notation.day_first if times.day_first is None else times.day_first
        notation = replace(notation, clock=lines[0].clock, day_first=day_first)
    return table, notation


def _hours_before(line: Timeline, clock: Clock, leads: bool) -> int:
    """How many of the clock's hours come before a series' first."""
    first = line.clock.start
    if first is None or not line.times.dated or (leads and clock.start is None):
        return 0
    if leads and clock.start:
        # Where only one of the two has an offset, they are compared as the clock shows them.
        both = first.tzinfo and clock.start.tzinfo
        if (
            first == clock.start
            if both
            else first.replace(tzinfo=clock.start.tzinfo) == clock.start
        ):
            return 0
        raise CaseError(
            f"{line.times.cell(0)} is the first timestamp, but the setting start is "
            f"{clock.start}. Make them agree, or remove the setting"
        )
    try:
        return clock.first_hour(first) - 1
    except BadValueError as error:
        raise CaseError(f"{line.times.cell(0)} {error}") from None


def _is_numbered(raw: RawTable, named: dict[str, int], layout: Layout) -> bool:
    """Whether the column hour counts from 1 through all the rows, or through each group's."""
    if "hour" not in named or not raw.rows:
        return False
    hour = _numbers(raw, named["hour"])
    if np.isnan(hour).any():
        return False
    groups = _groups(raw, named, layout)
    return all(np.array_equal(np.sort(hour[rows]), np.arange(1, len(rows) + 1)) for rows in groups)


def _numbers(raw: RawTable, at: int) -> Floats:
    return plain_numbers(raw.columns[at], raw.mark)[0]


def _groups(raw: RawTable, named: dict[str, int], layout: Layout) -> list[Ints]:
    keys = [name for name in named if layout[name].is_text]
    if not keys:
        return [np.arange(len(raw.rows))]
    names = read_names(raw.columns[named[keys[0]]], layout[keys[0]])[0]
    positions: dict[str, int] = {}
    group = np.array([positions.setdefault(name, len(positions)) for name in names])
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def _spent(found: TimeColumns, header: Sequence[str], times: RowTimes | None = None) -> set[int]:
    """The columns that are no series. Numbers that the times do not come from still are."""
    numbers = set(found.parts.values()) if times is None else set(times.columns)
    hours = {at for at in found.parts.values() if key_of(header[at]) == "hour"}
    return found.in_words | numbers | hours | ({found.flag} if found.flag is not None else set())


def _with_hours(raw: RawTable, hours: Ints, spent: set[int]) -> RawTable:
    rest = raw.without(spent)
    return replace(rest, header=["hour", *rest.header], columns=[hours, *rest.columns])


def _refuse_too_long(source: str, hours: int, layout: Layout) -> None:
    if hours > layout.max_rows:
        raise too_many_rows(source, f"{hours:,}", layout)
