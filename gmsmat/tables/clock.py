"""The link between hours counted from 1 and the times that a local clock shows."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone, tzinfo

from gmsmat.tables.faults import BadValueError
from gmsmat.tables.times import EXAMPLE, HOUR, EndOfDay

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Clock:
    """When hour 1 begins, and how the local clock changes from then on.

    The changes follow ``zone``. Without one they are those that timestamps showed: each of
    ``changes`` is the first instant with a new UTC offset, written in that offset. Every time that
    a clock returns has a fixed offset or none, so that differences between them are true.
    """

    start: datetime | None = None
    zone: tzinfo | None = None
    changes: tuple[datetime, ...] = ()

    def time_of(self, hour: int) -> datetime | None:
        """The local time at which an hour begins; None without a start."""
        return self.start and self.local(self.start + (int(hour) - 1) * HOUR)

    def from_hour(self, hour: int) -> "Clock":
        """The same clock, with this hour as its hour 1."""
        return replace(self, start=self.time_of(hour))

    def local(self, instant: datetime) -> datetime:
        """An instant as the local clock shows it."""
        if not instant.tzinfo:
            return instant
        if self.zone:
            return instant.astimezone(
                timezone(instant.astimezone(self.zone).utcoffset() or 0 * HOUR)
            )
        passed = bisect_right(self.changes, instant)
        since = self.changes[passed - 1] if passed else self.start
        return instant.astimezone(since.tzinfo) if since and since.tzinfo else instant

    def instants(self, shown: datetime) -> list[datetime]:
        """The instants at which the clock shows a time: two if it repeats, none if skipped."""
        if shown.tzinfo or not (self.zone or (self.start and self.start.tzinfo)):
            return [shown]
        candidates = sorted({self._offset_as_on(shown, days) for days in (-2, 2)})
        return [at for at in candidates if self.local(at).utcoffset() == at.utcoffset()]

    def instant(self, shown: datetime, *, later: bool = False) -> datetime:
        """The first instant at which the clock shows a time, or the ``later`` of two.

        A time that the clock skips is read as if the clock had not yet changed.
        """
        found = self.instants(shown) or [self._offset_as_on(shown, -2)]
        return found[-1 if later else 0]

    def first_hour(self, moment: date, *, exact: bool = True) -> int:
        """The hour that begins at a moment, or unless ``exact`` holds it, or a day's first hour."""
        if not isinstance(moment, datetime):
            return self.hours_before(moment) + 1
        return self._hour_holding(moment, exact=exact, later=False)

    def last_hour(self, moment: date, *, exact: bool = True) -> int:
        """Like :meth:`first_hour`, but a day, and its 24:00, stand for the day's last hour."""
        if not isinstance(moment, datetime):
            return self.hours_before(min(moment, date.max - 3 * _DAY) + _DAY)
        if isinstance(moment, EndOfDay):
            return self.hours_before(moment)
        return self._hour_holding(
            moment, exact=exact and moment.minute != 59, later=moment.minute > 0
        )

    def hours_before(self, moment: date) -> int:
        """How many hours have begun before a moment. A day stands for its midnight."""
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, time())
        return -(-self._elapsed(moment, later=moment.minute > 0) // HOUR)

    def _hour_holding(self, moment: datetime, *, exact: bool, later: bool) -> int:
        hours, rest = divmod(self._elapsed(moment, later=later), HOUR)
        if rest and exact:
            raise BadValueError("is not the beginning of one of the case's hours. Round it to one")
        return hours + 1

    def _elapsed(self, moment: datetime, *, later: bool) -> timedelta:
        if self.start is None:
            raise BadValueError(
                "is a date, but the case does not say when hour 1 is. "
                f"Give an hour's number, or the setting start, such as {EXAMPLE}"
            )
        if moment.tzinfo and not self.start.tzinfo:
            raise BadValueError(
                "has a UTC offset, but the case's start has none. Give both or neither, "
                "or name the case's zone in the setting time.zone"
            )
        try:
            return self.instant(moment, later=later) - self.start
        except OverflowError:  # lists write "until further notice" as the last day of 9999
            return moment.replace(tzinfo=self.start.tzinfo) - self.start

    def _offset_as_on(self, shown: datetime, days: int) -> datetime:
        """A local time with the UTC offset that holds some days later, clear of any change."""
        nearby = shown.replace(tzinfo=timezone(0 * HOUR)) + days * _DAY
        return shown.replace(tzinfo=self.local(nearby).tzinfo)
