"""The oldest version of the case format that can hold a case."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gmsmat.inputs.quantities import is_energy
from gmsmat.inputs.schema import SETTINGS
from gmsmat.tables.columns import Column
from gmsmat.tables.guard import needs_guard
from gmsmat.tables.typed_table import Table

# Format 1 holds at most a leap year.
_MOST_HOURS_IN_FORMAT_1 = 8_784


def format_needed(
    tables: Mapping[str, Table], settings: Mapping[str, Any], parts: Mapping[str, Any]
) -> int:
    """The newest format among the tables, columns, settings and values that the case uses."""
    keys = [key for key in SETTINGS.columns if settings.get(key.name, key.default) != key.default]
    return max(
        1,
        *(key.since for key in keys if key.name in settings),
        *(since for table in tables.values() if len(table) for since in _formats_in(table)),
        2 if any(_newer_values(tables, parts)) else 1,
    )


def _formats_in(table: Table) -> Iterator[int]:
    yield table.layout.since
    yield from (c.since for c in table.layout.columns if c.since > 1 and _is_used(table, c))


def _is_used(table: Table, column: Column) -> bool:
    if column.is_text:
        return any(table.names(column.name))
    return bool(np.any(table.given(column.name) & (table.numbers(column.name) != column.default)))


def _newer_values(tables: Mapping[str, Table], parts: Mapping[str, Any]) -> Iterator[bool]:
    """Whether the case has each kind of value that format 1 lacks in a column that it has."""
    yield len(tables["profiles"]) > _MOST_HOURS_IN_FORMAT_1
    yield bool((parts["outages"].plant >= 0).any())
    yield bool((parts["jobs"].plant >= 0).any())
    yield any(
        ";" in cell for cell in {*tables["maintenance"].names("after")} - {*parts["jobs"].name}
    )
    yield not tables["outages"].given("end").all()
    yield len(parts["outages"]) < len(tables["outages"])  # skipped rows of unknown units
    yield bool(parts["clock"].changes) and not parts["clock"].has_offsets
    yield any(table.gaps or any(map(is_energy, table.series)) for table in tables.values())
    yield any(needs_guard(text) for table in tables.values() for text in _texts(table))


def _texts(table: Table) -> Iterable[str]:
    names = (table.names(column.name) for column in table.layout.columns if column.is_text)
    return set(table.series).union(*names)
