"""Lengths of time as people write them: 36, 36 h, 14 d or 2 weeks."""

import math
import re
from datetime import timedelta
from typing import Any

import numpy as np

from gmsmat.tables.columns import Column, Kind
from gmsmat.tables.faults import BadValueError, quoted
from gmsmat.tables.numbers import to_number

_HOURS_IN = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1),
    **dict.fromkeys(("d", "day", "days"), 24),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 168),
}
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+)\.?", re.DOTALL)
_REMEDY = "Give hours, days or weeks, as in 36, 36 h, 14 d or 2 weeks"
_ANY_DURATION = Column("", Kind.DURATION, "h", required=True)


def to_hours(text: str) -> int:
    """A length of time in whole hours. A ValueError says what is wrong, and gives the remedy.

    >>> [to_hours(text) for text in ("36", "36 h", "1.5d", "2 weeks")]
    [36, 36, 36, 336]
    """
    try:
        hours = to_duration(text, _ANY_DURATION)
    except BadValueError:
        hours = math.nan
    if not math.isfinite(hours) or abs(hours - round(hours)) > 1e-6:
        raise ValueError(f"{quoted(text)} is not a whole number of hours. {_REMEDY}")
    return round(hours)


def to_duration(cell: Any, column: Column, mark: str = "") -> float:
    """A cell that is not blank, in hours. ``mark`` is the decimal mark, as for ``to_number``."""
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    if isinstance(cell, np.timedelta64):
        return float(cell / np.timedelta64(1, "h"))
    if not (isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell.strip()))):
        if (
            isinstance(cell, str)
            and (words := cell.casefold().split()[1:])
            and words[-1] in _HOURS_IN
        ):
            raise BadValueError("is not a number. Write it in figures, as in 36 h, 2 d or 2 weeks")
        return to_number(cell, column, mark)
    if match[2].casefold() not in _HOURS_IN:
        raise BadValueError(f"is not in the expected unit. {_REMEDY}")
    return to_number(match[1], column, mark) * _HOURS_IN[match[2].casefold()]
