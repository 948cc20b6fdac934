"""Reading all of a case's tables, in whatever form each was given."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.inputs.checks.timeline import read_profiles
from gmsmat.inputs.columns import Layout
from gmsmat.inputs.faults import Faults, quoted, suggestion
from gmsmat.inputs.grid import Grid, grid_from_memory, too_many_rows
from gmsmat.inputs.schema import PROFILES, TABLES
from gmsmat.inputs.settings import Entry, Settings, read_settings
from gmsmat.inputs.table import Table
from gmsmat.inputs.tables import decimal_marks, interpret
from gmsmat.inputs.text import read_grid
from gmsmat.inputs.times import Clock


def read_inputs(
    given: Mapping[str, Any], entries: list[Entry], faults: Faults
) -> tuple[dict[str, Table], Settings]:
    """The tables, and the settings with a name and with any start that timestamps give."""
    settings = read_settings(entries, faults)
    tables, start = _read_tables(given, settings.values.get("start"), faults)
    implied = {"name": "case"} | ({"start": start} if start else {})
    stated = {key: value for key, value in settings.values.items() if key != "start"}
    return tables, replace(settings, values=implied | stated)


def _read_tables(
    given: Mapping[str, Any], start: datetime | None, faults: Faults
) -> tuple[dict[str, Table], datetime | None]:
    """Every table of the schema, empty where absent, and when hour 1 begins."""
    faults.problems += [
        f"{quoted(name)} is not a table of a case. {suggestion(name, TABLES)}"
        for name in given
        if name not in TABLES
    ]
    tables, grids = {}, {}
    for name, layout in TABLES.items():
        tables[name] = Table(layout, name, damaged=frozenset(c.name for c in layout.columns))
        if isinstance(given.get(name), Table):
            tables[name] = given[name]
        else:
            with faults.collecting():
                grids[name] = _grid(given.get(name), layout)
    grids, clock = _share_mark(grids), Clock(start)
    if PROFILES.name in grids:
        tables[PROFILES.name], clock = read_profiles(grids.pop(PROFILES.name), start, faults)
    tables |= {name: interpret(grid, TABLES[name], faults, clock) for name, grid in grids.items()}
    faults.warnings += [warning for table in tables.values() for warning in table.warnings]
    return tables, clock.start


def _grid(given: Any, layout: Layout) -> Grid:
    if isinstance(given, CaseError):
        raise given
    if isinstance(given, Path):
        given = read_grid(given, layout)
    grid = (
        given
        if isinstance(given, Grid)
        else grid_from_memory({} if given is None else given, layout)
    )
    if layout.required and not grid.rows:
        raise CaseError(
            f"{grid.source}: has no rows, and a case needs this table. Add at least one"
        )
    if len(grid.rows) > layout.max_rows:
        raise too_many_rows(grid.source, f"{len(grid.rows):,}", layout)
    return grid


def _share_mark(grids: dict[str, Grid]) -> dict[str, Grid]:
    """Let a file with semicolons take its decimal mark from the case's other such files."""
    unsure = {name: grid for name, grid in grids.items() if grid.mark == "?"}
    shown = {mark for name, grid in unsure.items() for mark in decimal_marks(grid, TABLES[name])}
    if len(shown) != 1:
        return grids
    return grids | {name: replace(grid, mark=min(shown)) for name, grid in unsure.items()}
