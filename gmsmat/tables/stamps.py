"""One cell of a series' time column: a time, an interval, or a time of day."""

import math
import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from gmsmat.tables.faults import BadValueError
from gmsmat.tables.times import SPREADSHEET_EPOCH, TIME_OF_DAY, EndOfDay, is_moment, to_datetime

EPOCH = datetime(1970, 1, 1)

_TIME = r"\d:\d\d(?::\d\d)?"
_INTERVAL = re.compile(
    rf"(.*{_TIME}[^/]*?)(?: +(?:-|to|bis) +| ?[\u2013\u2014~] ?|/(?=\d{{4}}-))(.*{_TIME}.*)"
)
# Without spaces, a second time of day reads like a UTC offset. It is one only after a T or seconds.
_TIGHT_INTERVAL = re.compile(r"((?:.* )?\d\d?:\d\d)-(\d\d?:\d\d)")
_HOURS_INTERVAL = re.compile(r"(\d\d?) ?[-\u2013] ?(\d\d?)")
_MARKED_REPEAT = re.compile(r"(.*\d) ?(?:\(?DST\)?|\*|X)", re.IGNORECASE)


class Stamp(NamedTuple):
    """Times are seconds since 1970 as the local clock shows them, or since midnight."""

    shown: float
    offset: float = math.nan  # seconds ahead of UTC
    end: float = math.nan  # of an interval
    marked: bool = False  # as the hour that comes twice when clocks go back
    closes_day: bool = False  # written as 24:00
    zone: str = ""  # the abbreviation that gave the offset, or that follows an interval


def to_stamp(cell: Any, day_first: bool | None) -> Stamp:
    """A date, a date and time, or an interval between two of them."""
    if not isinstance(cell, str):
        if hasattr(cell, "right"):  # an interval of pandas
            return to_stamp(cell.left, None)._replace(end=to_stamp(cell.right, None).shown)
        return _stamp_of(to_datetime(getattr(cell, "start_time", cell)))  # or one of its periods
    text = cell.strip()
    if text.count(":") > 1 and (ends := _interval(text)):
        first = to_stamp(ends[0], day_first)
        if TIME_OF_DAY.fullmatch(ends[1]):
            return first._replace(end=first.shown // 86_400 * 86_400 + time_of_day(ends[1]).shown)
        last = to_stamp(ends[1], day_first)
        return first._replace(end=last.shown, zone=first.zone or last.zone)
    bare, marked = without_mark(text)
    stamp = _stamp_of(to_datetime(bare, day_first))
    return stamp._replace(marked=True) if marked else stamp


def time_of_day(cell: Any) -> Stamp:
    """A time without a date, or an interval between two of them."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # a spreadsheet's 24:00 is its day 1
        cell = timedelta(days=1) if cell == datetime(1900, 1, 1) else cell.time()
    if isinstance(cell, time):
        cell = datetime.combine(EPOCH, cell, None) - EPOCH
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return Stamp(seconds, closes_day=seconds == 86_400)
    text = str(cell).strip()
    if match := _TIGHT_INTERVAL.fullmatch(text):
        text = f"{match[1]} - {match[2]}"
    elif match := _HOURS_INTERVAL.fullmatch(text):
        text = f"{match[1]}:00 - {match[2]}:00"
    with suppress(BadValueError):
        if re.match(r"\d\d?(:\d\d|h\d\d| ?[APap]\.?[Mm])", text):
            return to_stamp(f"{EPOCH:%Y-%m-%d} {text}", None)
    raise BadValueError("is not a time of day. Write it like 08:00")


def serial_stamp(cell: Any) -> Stamp:
    """A spreadsheet's count of days, to the minute, as it is often saved with few digits."""
    with suppress(ValueError, OverflowError):
        minutes = round(float(str(cell).replace(",", ".")) * 24 * 60)
        midnight = datetime.combine(SPREADSHEET_EPOCH, time())
        return _stamp_of(to_datetime(midnight + timedelta(minutes=minutes)))
    raise BadValueError("is not a spreadsheet's number for a date, as the first rows are. Mend it")


def without_mark(text: str) -> tuple[str, bool]:
    """Text such as "02:00 DST" or "02X" without the mark of a repeated hour, and if it had one."""
    match = None if text[-1:].isdigit() else _MARKED_REPEAT.fullmatch(text)
    return (match[1], True) if match else (text, False)


def is_stamp(cell: Any) -> bool:
    """Whether a cell can be read as a date, with the day or with the month first."""
    if is_moment(cell) or hasattr(cell, "start_time") or hasattr(cell, "right"):
        for day_first in (True, False):
            with suppress(BadValueError):
                return bool(to_stamp(cell, day_first))
    return False


def is_time_of_day(cell: Any) -> bool:
    with suppress(BadValueError):
        return bool(time_of_day(cell))
    return False


def _interval(text: str) -> tuple[str, str] | None:
    if len(text) > 100:
        return None
    if match := _INTERVAL.fullmatch(text):
        return match[1], match[2]
    # The year-first form with a space, "2026-03-04 08:00-05:00", is ISO's way to give an offset.
    match = None if re.match(r"\d{4}-", text) else _TIGHT_INTERVAL.fullmatch(text)
    if (
        match
        and (time_of_day(match[2]).shown - time_of_day(match[1].split()[-1]).shown) % 86_400 <= 3600
    ):
        return match[1], match[2]
    return None


def _stamp_of(moment: datetime) -> Stamp:
    closes_day = isinstance(moment, EndOfDay)
    if (offset := moment.utcoffset()) is None:
        return Stamp((moment - EPOCH).total_seconds(), closes_day=closes_day)
    shown = (moment.replace(tzinfo=None) - EPOCH).total_seconds()
    return Stamp(shown, offset.total_seconds(), closes_day=closes_day, zone=moment.tzname() or "")
