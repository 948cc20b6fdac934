"""Profiles whose rows are timestamps: numbering them, and the clock that they set."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from gmsmat.errors import CaseError
from gmsmat.inputs.schema import PROFILES
from gmsmat.tables.clock import Clock
from gmsmat.tables.faults import BadValueError, Faults, alike, quoted
from gmsmat.tables.headers import find_columns
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.reader import interpret
from gmsmat.tables.times import HOUR, day_order, is_moment, to_datetime
from gmsmat.tables.typed_table import Table


def read_profiles(raw: RawTable, start: datetime | None, faults: Faults) -> tuple[Table, Clock]:
    """The profiles with hours in place of any timestamps, and the case's clock."""
    index = find_columns([str(cell).strip() for cell in raw.header], PROFILES).get("hour")
    if index is None or not any(map(is_moment, raw.columns[index][:2])):
        return interpret(raw, PROFILES, faults, Clock(start)), Clock(start)
    hours, clock, damaged = np.arange(1, len(raw.rows) + 1), Clock(start), {"hour"}
    with faults.collecting():
        stamps = _timestamps(raw, index, start)
        order = sorted(range(len(stamps)), key=stamps.__getitem__)
        hours[order] = hours.copy()
        clock = _clock([stamps[row] for row in order], start)
        _check_steps(raw, index, stamps, order)
        if start and not _agree(stamps[order[0]], start):
            raise CaseError(
                f"{_cell(raw, index, order[0])} is the first timestamp, but the setting start is "
                f"{start}. Make them agree, or remove the setting"
            )
        damaged.clear()
    columns = [hours if at == index else cells for at, cells in enumerate(raw.columns)]
    table = interpret(replace(raw, columns=columns), PROFILES, faults)
    return replace(table, damaged=table.damaged | damaged), clock


def _clock(stamps: list[datetime], start: datetime | None) -> Clock:
    if not stamps[0].tzinfo:
        return Clock(start or stamps[0])
    changes = (now for then, now in pairwise(stamps) if now.utcoffset() != then.utcoffset())
    return Clock(stamps[0], changes=tuple(changes))


def _cell(raw: RawTable, index: int, row: int) -> str:
    return f"{raw.source}, row {raw.rows[row]}, column hour: {quoted(raw.columns[index][row])}"


def _agree(first: datetime, start: datetime) -> bool:
    if first.tzinfo and start.tzinfo:
        return first == start
    return first.replace(tzinfo=None) == start.replace(tzinfo=None)


def _timestamps(raw: RawTable, index: int, start: datetime | None) -> list[datetime]:
    cells = raw.columns[index]
    day_first = day_order(cells)
    if day_first is None:
        day_first = _only_hourly_order(cells, start)
    stamps, complaints = [], {}
    for row, cell in enumerate(cells):
        try:
            stamps.append(to_datetime(cell, day_first))
            if bool(stamps[-1].tzinfo) != bool(stamps[0].tzinfo):
                raise BadValueError(
                    "differs from the first in having a UTC offset. Give one to all or none"
                )
        except BadValueError as error:
            complaints[row] = error
    if complaints:
        place = f"{raw.source}, column hour"
        raise CaseError(
            *alike(place, complaints, lambda r: f"{_cell(raw, index, r)} {complaints[r]}")
        )
    return stamps


def _only_hourly_order(cells: list[object], start: datetime | None) -> bool | None:
    """Whether the day comes first, if only one reading gives consecutive hours from the start."""
    fitting = []
    for day_first in (True, False):
        try:
            stamps = sorted(to_datetime(cell, day_first) for cell in cells)
        except (BadValueError, TypeError):
            return None
        # Less than a day's slack, so that a missing hour is reported as that.
        compact = stamps[-1] - stamps[0] < (len(stamps) + 23) * HOUR
        if compact and (start is None or _agree(stamps[0], start)):
            fitting.append(day_first)
    return fitting[0] if len(fitting) == 1 else None


def _check_steps(raw: RawTable, index: int, stamps: list[datetime], order: list[int]) -> None:
    for before, row in pairwise(order):
        if (step := stamps[row] - stamps[before]) != HOUR:
            remedy = "Give one row for each hour"
            if step in (timedelta(0), 2 * HOUR) and not stamps[row].tzinfo:
                remedy += "; across a clock change, add UTC offsets such as +01:00"
            length = f"{step / HOUR:g} hours" if step > HOUR else f"{60 * step / HOUR:g} minutes"
            raise CaseError(
                f"{_cell(raw, index, row)} is {length} after "
                f"{quoted(raw.columns[index][before])} in row {raw.rows[before]}. {remedy}"
            )
