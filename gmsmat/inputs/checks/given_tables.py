"""Reading all of a case's tables, in whatever form each was given."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.inputs.checks.timeline import read_profiles
from gmsmat.inputs.schema import PROFILES, TABLES
from gmsmat.inputs.settings import Entry, Settings, read_settings
from gmsmat.tables.clock import Clock
from gmsmat.tables.columns import Layout
from gmsmat.tables.faults import Faults, quoted, suggestion
from gmsmat.tables.raw_table import RawTable, raw_from_memory, too_many_rows
from gmsmat.tables.reader import decimal_marks, interpret
from gmsmat.tables.text_files import read_raw
from gmsmat.tables.typed_table import Table


def read_inputs(
    given: Mapping[str, Any], entries: list[Entry], faults: Faults
) -> tuple[dict[str, Table], Settings, Clock]:
    """The tables, the settings with a name and any start that timestamps give, and the clock."""
    settings = read_settings(entries, faults)
    # Format 1 had no guards, so there an apostrophe is part of the name.
    guarded = settings.values.get("format") != 1
    tables, clock = _read_tables(given, settings.values.get("start"), guarded, faults)
    implied = {"name": "case"} | ({"start": clock.start} if clock.start else {})
    stated = {key: value for key, value in settings.values.items() if key != "start"}
    return tables, replace(settings, values=implied | stated), clock


def _read_tables(
    given: Mapping[str, Any], start: datetime | None, guarded: bool, faults: Faults
) -> tuple[dict[str, Table], Clock]:
    """Every table of the schema, empty where absent, and when hour 1 begins."""
    faults.problems += [
        f"{quoted(name)} is not a table of a case. {suggestion(name, TABLES)}"
        for name in given
        if name not in TABLES
    ]
    tables, raw_tables = {}, {}
    for name, layout in TABLES.items():
        tables[name] = Table(layout, name, damaged=frozenset(c.name for c in layout.columns))
        if isinstance(given.get(name), Table):
            tables[name] = given[name]
        else:
            with faults.collecting():
                raw_tables[name] = _raw(given.get(name), layout, guarded)
    raw_tables, clock = _share_mark(raw_tables), Clock(start)
    if PROFILES.name in raw_tables:
        tables[PROFILES.name], clock = read_profiles(raw_tables.pop(PROFILES.name), start, faults)
    tables |= {
        name: interpret(raw, TABLES[name], faults, clock) for name, raw in raw_tables.items()
    }
    faults.warnings += [warning for table in tables.values() for warning in table.warnings]
    return tables, clock


def _raw(given: Any, layout: Layout, guarded: bool) -> RawTable:
    if isinstance(given, CaseError):
        raise given
    if isinstance(given, Path):
        given = replace(read_raw(given, layout), guarded=guarded)
    raw = (
        given
        if isinstance(given, RawTable)
        else raw_from_memory({} if given is None else given, layout)
    )
    if layout.required and not raw.rows:
        raise CaseError(f"{raw.source}: has no rows, and a case needs this table. Add at least one")
    if len(raw.rows) > layout.max_rows:
        raise too_many_rows(raw.source, f"{len(raw.rows):,}", layout)
    return raw


def _share_mark(raw_tables: dict[str, RawTable]) -> dict[str, RawTable]:
    """Let a file with semicolons take its decimal mark from the case's other such files."""
    unsure = {name: raw for name, raw in raw_tables.items() if raw.mark == "?"}
    shown = {mark for name, raw in unsure.items() for mark in decimal_marks(raw, TABLES[name])}
    if len(shown) != 1:
        return raw_tables
    return raw_tables | {name: replace(raw, mark=min(shown)) for name, raw in unsure.items()}
