"""The times of a series' rows as they are written, and the cells that they were read from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta, tzinfo
from typing import Any, TypeVar

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.tables.cells import is_blank
from gmsmat.tables.faults import BadValueError, alike, quoted
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.stamps import EPOCH
from gmsmat.text import printable

T = TypeVar("T")

# In seconds, as all times and lengths are in this package.
HOUR, DAY = 3600, 86_400


@dataclass(frozen=True, eq=False)
class RowTimes:
    """Each array has an entry for each row, and NaN where the row does not say."""

    raw: RawTable
    columns: tuple[int, ...]  # those that the times were read from
    row: Ints  # positions in the raw table
    shown: Floats  # since 1970, as the local clock shows it
    offset: Floats  # ahead of UTC
    length: Floats  # of the row's interval or period
    flag: Bools  # summer time, or else the repeat of an hour
    midnight: Floats | None = None  # of the day that a row is listed under, if that is given apart
    has_flags: bool = False
    ending: bool = False  # whether a time is the end of its row's period
    counted: bool = False  # whether periods are counted from midnight, whatever the clock shows
    dated: bool = True
    day_first: bool | None = None
    zones: tuple[tzinfo, ...] = ()  # that the header or the cells may mean, the likeliest first

    def of_rows(self, chosen: Ints | Bools) -> "RowTimes":
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {
            k: v[chosen] for k, v in held.items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    def written(self, at: int) -> str:
        """An entry's time as its cells have it, in quotes."""
        cells = (self.raw.columns[column][self.row[at]] for column in self.columns)
        return quoted(" ".join(quoted(cell)[1:-1] for cell in cells))

    def number(self, at: int) -> int:
        """An entry's row as its source numbers it."""
        return self.raw.rows[self.row[at]]

    def cell(self, at: int) -> str:
        """An entry's place and time, as a message begins."""
        column = column_name(self.raw, self.columns[0])
        return f"{self.raw.source}, row {self.number(at)}, column {column}: {self.written(at)}"


def column_name(raw: RawTable, at: int) -> str:
    """A column's header, or its number if it has none."""
    return str(at + 1) if is_blank(raw.header[at]) else printable(str(raw.header[at]).strip())


def datetime_of(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=float(seconds))


def read_cells(raw: RawTable, at: int, read: Callable[[Any], T]) -> list[T]:
    """A column's cells as ``read`` gives them. A CaseError lists those that it refuses."""
    cells: Sequence[Any] = raw.columns[at]
    known: dict[str, T] = {}  # long tables repeat their texts
    values, complaints = [], {}
    for row, cell in enumerate(cells):
        try:
            if is_blank(cell):
                raise BadValueError("is blank. Fill it in, or delete the row")
            if not isinstance(cell, str):
                values.append(read(cell))
            else:
                values.append(known[cell] if cell in known else known.setdefault(cell, read(cell)))
        except BadValueError as error:
            complaints[row] = f"{'the cell' if is_blank(cell) else quoted(cell)} {error}"
    if complaints:
        column = f"column {column_name(raw, at)}"

        def message(row: int) -> str:
            return f"{raw.source}, row {raw.rows[row]}, {column}: {complaints[row]}"

        raise CaseError(*alike(f"{raw.source}, {column}", complaints, message))
    return values
