"""Times of day that are given as numbers: hours, minutes, and periods counted from midnight."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmsmat.arrays import Bools, Floats
from gmsmat.errors import CaseError
from gmsmat.tables.faults import BadValueError
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.series.row_times import DAY, HOUR, column_name, read_cells
from gmsmat.tables.series.time_columns import says_beginning
from gmsmat.tables.stamps import without_mark

# The periods in a day of 24 hours, for periods of 60, 30, 20, 15, 10 and 5 minutes.
_USUAL_COUNTS = (24, 48, 72, 96, 144, 288)
_WHOLE = re.compile(r"(?:HE? ?)?(\d{1,15})(?:[.,]0+)?")


@dataclass(frozen=True, eq=False)
class Periods:
    """When each row begins, in seconds since its midnight."""

    columns: tuple[int, ...]
    begin: Floats
    length: float  # NaN if the numbers do not say
    marked: Bools


def whole_numbers(raw: RawTable, at: int) -> tuple[Floats, Bools]:
    """A column of whole numbers, and which of them are marked as a repeated hour."""
    numbers, marked = np.array(read_cells(raw, at, _whole_number), dtype=float).T
    return numbers, marked > 0


def read_periods(
    raw: RawTable,
    header: Sequence[str],
    parts: Mapping[str, int],
    days: Floats | None,
    ending: bool | None,
) -> Periods:
    """The times that a column of hours or of periods gives, or one of each.

    Numbers count from 1, so that hour 1 ends at 01:00, unless one is 0 or they are beginnings.
    """
    if "hour" not in parts:
        return _periods_of_day(raw, header, parts["period"], days)
    at = parts["hour"]
    hour, marked = whole_numbers(raw, at)
    if "minute" in parts:
        minute = whole_numbers(raw, parts["minute"])[0]
        return Periods((at, parts["minute"]), hour * HOUR + minute * 60, np.nan, marked)
    # Some number the repeated hour 25, and list it in its place after the second.
    repeats = np.flatnonzero((hour[1:-1] == 25) & (hour[:-2] == 2) & (hour[2:] == 3)) + 1
    hour[repeats], marked[repeats] = 2, True
    beginning = says_beginning(header[at]) if ending is None else not ending
    begin = (hour - (0 if hour.min() == 0 or (beginning and hour.max() < 24) else 1)) * HOUR
    if "period" not in parts:
        return Periods((at,), begin, HOUR, marked)
    period = whole_numbers(raw, parts["period"])[0]
    period -= period.min() > 0
    if period.max() >= _USUAL_COUNTS[-1] / 24:  # periods of the day, beside which hours say nothing
        return _periods_of_day(raw, header, parts["period"], days)
    length = HOUR / (period.max() + 1)
    return Periods((at, parts["period"]), begin + period * length, length, marked)


def _periods_of_day(raw: RawTable, header: Sequence[str], at: int, days: Floats | None) -> Periods:
    period, marked = whole_numbers(raw, at)
    period += period.min() == 0
    usual = 48 if "sett" in header[at].casefold() else 24
    count = usual if days is None else _periods_in_a_day(period, days, usual)
    if count is None:
        raise CaseError(
            f"{raw.source}, column {column_name(raw, at)}: has periods up to {period.max():g} "
            "but no whole day, so their length is unknown. Give a whole day, or times instead"
        )
    return Periods((at,), (period - 1) * DAY / count, DAY / count, marked)


def _periods_in_a_day(period: Floats, days: Floats, usual: int) -> int | None:
    """The count of a day that another follows, or of a lone day if that is a usual count."""
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct), dtype=np.int64)
    np.maximum.at(last, day, period.astype(np.int64))
    if len(distinct) == 1 and last[0] <= usual:
        return usual
    counts, times = np.unique(last[:-1] if len(last) > 1 else last, return_counts=True)
    count = int(counts[times.argmax()])
    # A day on which the clocks change is an hour shorter or longer.
    fitting = [n for n in _USUAL_COUNTS if count in (n * 23 // 24, n, n * 25 // 24)]
    return fitting[0] if fitting else count if len(last) > 1 else None


def _whole_number(cell: Any) -> tuple[int, bool]:
    text, marked = without_mark(str(cell).strip())
    if not (match := _WHOLE.fullmatch(text)):
        raise BadValueError("is not a whole number. Give one, as in the column's other rows")
    return int(match[1]), marked
