"""Maintenance jobs from RTS-GMLC's scheduled weeks, with the crews that the source leaves open."""

from collections import Counter
from collections.abc import Sequence

from gmsmat.errors import CaseError
from gmsmat.importers.draft import Draft
from gmsmat.importers.rts_tables import SourceRow

_WEEKS = "Scheduled Maint Weeks"

# The source gives each unit's weeks for one year.
_YEAR = 8760

# Planners keep work to the seasons of low load, so all of it should fit in this share of the time.
_SEASON = 0.5


def add_jobs(draft: Draft, units: Sequence[SourceRow]) -> None:
    """Give each unit one job, which may start in any hour, unless it outlasts the horizon."""
    durations = {row: _duration(draft, row) for row in units if row[_WEEKS]}
    if not durations:
        raise CaseError(
            f"{draft.source} gives no unit any {_WEEKS} in gen.csv: add them, or leave out --jobs"
        )
    jobs = {row: hours for row, hours in durations.items() if hours <= draft.hours}
    if not jobs:
        raise CaseError(
            f"no job fits in {draft.hours:,} hours, as they last from {min(durations.values()):,} "
            f"to {max(durations.values()):,}: give more --hours, or leave out --jobs"
        )
    for row in durations:
        if row not in jobs:
            draft.leave_out("jobs that are longer than the horizon", row["GEN UID"])
    if draft.hours < _YEAR:
        draft.assume(
            f"a whole year's jobs fall within these {draft.hours:,} hours, which may leave too few "
            "units for the load: delete from maintenance.csv those that can wait"
        )

    season, crowded = _SEASON * draft.hours, Counter[str]()
    for row, hours in jobs.items():
        crowded[row["Bus ID"]] += hours
    for row, hours in jobs.items():
        bus = row["Bus ID"]
        group = f"site_{bus}" if crowded[bus] <= season else None
        draft.add("maintenance", unit=row["GEN UID"], duration=hours, group=group)
    if min(crowded.values()) <= season:
        draft.assume("the jobs at a bus never overlap, where they take at most half the horizon")
    crews = max(int(sum(jobs.values()) / season), 1)
    draft.settings["maintenance.crew_limit"] = crews
    draft.assume(f"a crew limit of {crews}, which does all the work in about half the horizon")
    draft.assume("jobs cost nothing, and may start in any hour")


def _duration(draft: Draft, row: SourceRow) -> int:
    """The hours of a unit's job."""
    days = 7 * row[_WEEKS]
    if days % 1:
        draft.assume(f"{_WEEKS} is rounded to whole days", row["GEN UID"])
    return 24 * max(round(days), 1)
