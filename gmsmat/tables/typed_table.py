"""A table that has been read: typed columns that remember where they came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.tables.columns import Kind, Layout
from gmsmat.tables.faults import alike, quoted
from gmsmat.text import printable


@dataclass(frozen=True, eq=False)
class Table:
    """Text columns have "" in blank cells, and the others NaN. Rows count from 0."""

    layout: Layout
    source: str
    rows: Sequence[int] = ()  # each row's number in its source
    columns: Mapping[str, Any] = field(default_factory=dict)  # those of the layout that were given
    series: Mapping[str, Floats] = field(default_factory=dict)  # further ones, by their header
    unread: tuple[str, ...] = ()  # further ones that hold no numbers
    damaged: frozenset[str] = frozenset()  # columns whose faults have been reported already
    warnings: tuple[str, ...] = ()
    # The faults of each series that lacks values. They are for whatever uses the series to report.
    gaps: Mapping[str, Sequence[str]] = field(default_factory=dict)
    only_blanks: frozenset[str] = frozenset()  # those among them with no fault but blank cells
    reading: str = ""  # a line on how a series' times were read

    def __len__(self) -> int:
        return len(self.rows)

    def names(self, column: str) -> tuple[str, ...]:
        return self.columns.get(column, ("",) * len(self))

    def numbers(self, column: str, default: Floats | float | None = None) -> Floats:
        """A column with ``default``, or else the layout's, in its blank cells."""
        values = self.columns.get(column, np.full(len(self), np.nan))
        fill = self.layout[column].default if default is None else default
        return np.where(np.isnan(values), fill, values)

    def wholes(self, column: str, default: float | None = None) -> Ints:
        """Like :meth:`numbers`, as integers."""
        return np.nan_to_num(self.numbers(column, default)).astype(np.int64)

    def given(self, column: str) -> Bools:
        """Where a column of numbers is not blank."""
        return ~np.isnan(self.numbers(column, np.nan))

    def sound(self, *columns: str) -> bool:
        """Whether these columns were read without fault, so that checks can rest on them."""
        return self.damaged.isdisjoint(columns)

    def place(self, row: int, column: str) -> str:
        """The file, row and column of a cell, as a message begins."""
        owner = next((self.columns[c][row] for c in ("name", "unit") if c in self.columns), "")
        about = f" ({quoted(owner)[1:-1]})" if owner and column not in ("name", "unit") else ""
        return f"{self.source}, row {self.rows[row]}{about}, column {printable(column)}"

    def complain(self, wrong: Any, column: str, complaint: str | Callable[[int], str]) -> list[str]:
        """Messages of place, value and complaint, for the rows where ``wrong`` is true."""

        def message(row: int) -> str:
            cells = self.columns.get(column, self.series.get(column))
            value = "" if cells is None else cells[row]
            value_text = "the cell" if value == "" or value != value else quoted(value)
            said = complaint if isinstance(complaint, str) else complaint(row)
            return f"{self.place(row, column)}: {value_text} {said}"

        place = f"{self.source}, column {printable(column)}"
        return alike(place, np.flatnonzero(wrong).tolist(), message)

    def as_given(self) -> dict[str, list[Any]]:
        """The columns that are filled or needed, as plain lists with None in blank cells."""
        lists = {}
        for column in self.layout.columns:
            cells = self.columns.get(column.name, ())
            if column.is_text:
                lists[column.name] = [cell or None for cell in cells]
            elif column.kind is Kind.SERIES:
                lists[column.name] = [None if cell != cell else cell for cell in cells]
            else:
                plain = float if column.kind in (Kind.NUMBER, Kind.SHARE) else int
                # An infinite limit in whole hours is the same as a blank.
                lists[column.name] = [
                    None if x != x or (plain is int and x == np.inf) else plain(x)
                    for x in np.asarray(cells).tolist()
                ]
        used = {
            name: cells
            for name, cells in lists.items()
            if cells.count(None) < len(cells) or (cells and self.layout[name].in_header)
        }
        return used | {
            name: [x if x == x else None for x in values.tolist()]
            for name, values in self.series.items()
        }
