"""The tables of a result, made a run of scenarios at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.progress import Progress
from gmsmat.schedule.decisions import NEGLIGIBLE, Schedule, scenario_chunks
from gmsmat.schedule.flows import line_flows
from gmsmat.schedule.frequency import measure

TABLE_NAMES = (
    "maintenance",
    "commitment",
    "frequency",
    "dispatch",
    "curtailment",
    "shedding",
    "flows",
    "iterations",
)


class Labels(NamedTuple):
    """A column of text: row n holds ``texts[codes[n]]``."""

    texts: Sequence[str]
    codes: Ints


Column = Labels | Floats | Ints


class Table(NamedTuple):
    header: Sequence[str]
    chunks: Iterable[Sequence[Column]]  # runs of rows, each as its columns; read once


class ByScenario(NamedTuple):
    """A table with a row for each scenario, hour and item."""

    item: str  # the column that names the item
    names: Sequence[str]
    columns: tuple[str, ...]  # named as in Schedule, where it has them

    @property
    def header(self) -> tuple[str, ...]:
        return ("scenario", "hour", self.item, *self.columns)

    def axes(self, case: Case) -> dict[str, Sequence[str | int]]:
        """The labels along the axes of a column's array."""
        return {"scenario": case.scenarios.name, self.item: self.names, "hour": case.hours}

    def blank(self, case: Case) -> Floats:
        """NaN as (column, scenario, item, hour)."""
        return np.full((len(self.columns), *map(len, self.axes(case).values())), np.nan)


def tables_by_scenario(case: Case) -> dict[str, ByScenario]:
    return {
        "dispatch": ByScenario("unit", case.units.name, ("output", "reserve", "spinning")),
        "curtailment": ByScenario("plant", case.renewables.name, ("curtailed",)),
        "shedding": ByScenario("load", case.loads.name, ("shed",)),
        "flows": ByScenario("line", case.lines.name, ("flow",)),
    }


def schedule_tables(case: Case, schedule: Schedule) -> dict[str, Table]:
    """Every table that describes a schedule, by name."""
    hours = np.array(case.hours)
    frequency = {"hour": hours, **vars(measure(case, schedule))}
    if case.start is not None:
        frequency["time"] = _times(case, hours)
    tables = {
        "maintenance": _maintenance(case, schedule.starts),
        "commitment": Table(("hour", *case.units.name), [[hours, *schedule.commitment]]),
        "frequency": _small(frequency),
    }
    for name, layout in tables_by_scenario(case).items():
        tables[name] = Table(layout.header, _rows(case, schedule, layout))
    return tables


def iterations_table(history: Sequence[Progress]) -> Table:
    """How the search went. Costs that were not yet known are NaN."""
    columns: dict[str, Column] = {
        "iteration": np.array([step.iteration for step in history], dtype=int),
        "phase": _texts([step.phase for step in history]),
    }
    for name in ("seconds", "objective", "bound", "gap"):
        columns[name] = np.array([getattr(step, name) for step in history], dtype=float)
    return _small(columns)


def clock_time(case: Case, hour: int, *, end: bool = False) -> str:
    """The date and time at which an hour begins or ends; "" for a case without a start."""
    moment = case.time_of(hour)
    return "" if moment is None else (moment + timedelta(hours=end)).isoformat(" ", "minutes")


def _maintenance(case: Case, starts: Ints) -> Table:
    jobs, order = case.jobs, np.argsort(starts, kind="stable")
    first, last = starts[order], (starts + jobs.duration - 1)[order]
    columns: dict[str, Column] = {
        "name": Labels(jobs.name, order),
        "unit": Labels(case.units.name, jobs.unit[order]),
        "start": first,
        "end": last,
    }
    if case.start is not None:
        columns |= {"start_time": _times(case, first), "end_time": _times(case, last, end=True)}
    return _small(columns)


def _rows(case: Case, schedule: Schedule, layout: ByScenario) -> Iterator[list[Column]]:
    for chunk in scenario_chunks(case):
        if layout.item == "line":
            arrays = [line_flows(case, schedule, chunk)]
        else:
            arrays = [getattr(schedule, column)[chunk] for column in layout.columns]
        arrays = [values.swapaxes(1, 2) for values in arrays]
        sparse = layout.item == "load"
        kept = np.abs(arrays[0]) > NEGLIGIBLE if sparse else np.ones(arrays[0].shape, dtype=bool)
        scenario, hour, item = np.nonzero(kept)
        keys = Labels(case.scenarios.name[chunk], scenario), hour + 1, Labels(layout.names, item)
        yield [*keys, *(values[kept] for values in arrays)]


def _times(case: Case, hours: Ints, *, end: bool = False) -> Labels:
    return _texts([clock_time(case, hour, end=end) for hour in hours.tolist()])


def _texts(texts: Sequence[str]) -> Labels:
    return Labels(texts, np.arange(len(texts)))


def _small(columns: Mapping[str, Column]) -> Table:
    return Table(tuple(columns), [list(columns.values())])
