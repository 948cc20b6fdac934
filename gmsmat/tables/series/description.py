"""Telling the user how a series' times were read."""

import numpy as np

from gmsmat.tables.columns import Layout
from gmsmat.tables.faults import listed, quoted
from gmsmat.tables.headers import find_columns
from gmsmat.tables.series.averaging import summed_series
from gmsmat.tables.series.row_times import HOUR, column_name
from gmsmat.tables.series.timeline import Timeline
from gmsmat.tables.typed_table import Table
from gmsmat.text import counted


def describe(line: Timeline, table: Table, others: list[int], layout: Layout) -> tuple[str, bool]:
    """One line on the reading, and whether it was the plain one that took no judgement.

    ``others`` are the positions of further time columns.
    """
    times, raw = line.times, line.times.raw
    names = [column_name(raw, at) for at in times.columns]
    lengths = np.unique(line.length[HOUR % line.length == 0]) / 60
    is_hourly = bool(np.all(line.length == HOUR))
    periods = (
        "hours" if is_hourly else f"periods of {' or '.join(f'{m:g}' for m in lengths)} minutes"
    )
    edge = "numbers of" if times.counted else "ends of" if times.ending else "beginnings of"
    how = [f"{edge} {periods} {line.wording}".strip()]
    if times.day_first is not None:
        how.append(f"{'day' if times.day_first else 'month'} first")
    if not is_hourly:
        summed = listed(map(quoted, summed_series(table)), most=3)
        how.append(f"averaged to hours{summed and f' (but summed in {summed})'}")
    start = line.clock.start if times.dated else None
    since = f" from {start.isoformat(' ', 'minutes')}" if start else ""
    text = (
        f"{raw.source}: the times in column {listed(map(quoted, names))} are read as "
        f"{', '.join(how)}: {counted(line.hour[-1], 'hour')}{since}"
    )
    if others:
        text += (
            f". Its other time columns are {listed(quoted(column_name(raw, c)) for c in others)}"
        )
    usual = len(names) == 1 and "hour" in find_columns(names, layout) and not others
    return text, usual and is_hourly and not (times.ending or times.has_flags)


def partial_hours(line: Timeline) -> list[str]:
    """Warnings of a first or last hour that its rows do not fill."""
    missing = {
        "first": line.since_start[0],
        "last": -(line.since_start[-1] + line.length[-1]) % HOUR,
    }
    return [
        f"{line.times.raw.source}: the {which} hour lacks {seconds / 60:g} minutes, so it is the "
        "mean of the rest. If each time is the end of its period, set time.stamps to ending"
        for which, seconds in missing.items()
        if seconds
    ]
