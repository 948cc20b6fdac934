"""The dates and times that a result's tables give beside their hour numbers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from gmsmat.inputs.case import Case
from gmsmat.results.layouts import clock_time
from gmsmat.tables.faults import BadValueError
from gmsmat.tables.times import to_datetime


def wrong_times(
    case: Case, hours: Sequence[int], texts: Sequence[str]
) -> Iterator[tuple[int, str]]:
    """Each row whose text is not the time at which its hour begins, with the right time.

    A blank states nothing, and a case without a start gives nothing to compare with.
    """
    for row, (hour, text) in enumerate(zip(hours, texts, strict=True)):
        # An hour outside the horizon breaks a rule of its own, and may have no date at all.
        if text and 1 <= hour <= case.num_hours + 1 and (moment := case.time_of(hour)):
            right = clock_time(case, hour)
            if text != right and not _may_mean(text, moment):
                yield row, right


def _may_mean(text: str, moment: datetime) -> bool:
    """A spreadsheet may have put the day or the month first, and may have dropped the offset."""
    moment = moment.replace(second=0, microsecond=0)
    for day_first in (True, False):
        with suppress(BadValueError):
            stated = to_datetime(text, day_first).replace(second=0, microsecond=0)
            if stated.tzinfo and moment.tzinfo:
                if stated == moment:
                    return True
            elif stated.replace(tzinfo=None) == moment.replace(tzinfo=None):
                return True
    return False
