"""A plan's jobs as a table for the terminal, which stays narrow however long the horizon is."""

import math

from gmsmat.inputs.case import Case
from gmsmat.results.result import ResultData
from gmsmat.text import aligned, money, printable

# The columns of a terminal that the plan is laid out for.
WIDTH = 100

# Beyond a month of hours, nobody can tell the date from an hour's number.
_LONG_CASE = 31 * 24

# A name is never cut shorter than this to make room.
_SHORTEST_NAME = 12

# From this cost on, an estimate is shown without cents.
_WHOLE_FROM = 100.0


def describe_jobs(result: ResultData) -> list[str]:
    """A line for each job, in the order of their starts."""
    case, jobs = result.case, result.case.jobs
    if not result.starts:
        return []
    starts = list(result.starts.values())
    ends = [start + int(hours) for start, hours in zip(starts, jobs.duration, strict=True)]
    units, long = [case.units.name[unit] for unit in jobs.unit], case.num_hours > _LONG_CASE
    columns = {"Job": list(jobs.name)}
    if not (long and units == columns["Job"]):
        columns["Unit"] = units
    if not long or case.start is None:
        columns["Hours"] = [f"{start}-{end - 1}" for start, end in zip(starts, ends, strict=True)]
    if case.start is not None:
        columns |= {"From": _times(case, starts), "Until": _times(case, ends)}
    moves = [_move(*pair, long) for pair in zip(starts, jobs.preferred_start, strict=True)]
    if not long or set(moves) != {"none"}:
        columns["Preferred start"] = moves
    sides, notes = "<" * len(columns), []
    if result.job_costs:
        columns["Est. cost"], sides = _estimates(result), sides + ">"
        notes = ["Est. cost is an estimate of the operating cost that a job's dates add."]
    _shorten_names(columns)
    rows = list(zip(*columns.values(), strict=True))
    order = sorted(range(len(jobs)), key=starts.__getitem__)
    return [*aligned([list(columns), *(rows[job] for job in order)], sides), *notes]


def _times(case: Case, hours: list[int]) -> list[str]:
    """The local times at which hours begin. Offsets are left to the tables."""
    return [f"{case.time_of(hour):%Y-%m-%d %H:%M}" for hour in hours]


def _move(start: int, preferred: float, brief: bool) -> str:
    if math.isnan(preferred):
        return "none"
    if start == preferred:
        return "kept"
    hours, direction = abs(start - preferred), "later" if start > preferred else "earlier"
    if not brief:
        return f"moved {hours:g} h {direction} than hour {preferred:g}"
    return f"{hours:g} h {direction}" if hours < 48 else f"{hours / 24:.0f} d {direction}"


def _estimates(result: ResultData) -> list[str]:
    largest = max(map(abs, result.job_costs.values()))

    def shown(cost: float | None) -> str:
        if cost is None:
            return "-"
        return f"{cost:z,.0f}" if largest >= _WHOLE_FROM else money(cost, largest)

    return [shown(result.job_costs.get(job)) for job in result.case.jobs.name]


def _shorten_names(columns: dict[str, list[str]]) -> None:
    """Cut the middle out of long names, the units' first, as far as the table is too wide."""
    for title in (title for title in ("Unit", "Job") if title in columns):
        names = [printable(name) for name in columns[title]]
        widths = (max(map(len, [head, *cells])) + 2 for head, cells in columns.items())
        room = max(max(map(len, names)) - (sum(widths) - 2 - WIDTH), _SHORTEST_NAME)
        kept = (room - len("...")) // 2
        short = [n if len(n) <= room else f"{n[:kept]}...{n[-kept:]}" for n in names]
        # A wide table is better than one whose names cannot be told apart.
        if len(set(short)) == len(set(names)):
            columns[title] = short
