"""Finding the header of a series by the rows below it, whatever its time column is called."""

import re
from collections.abc import Sequence
from typing import Any

from gmsmat.tables.columns import Layout
from gmsmat.tables.headers import HEADER_DEPTH, find_header, key_of
from gmsmat.tables.stamps import is_stamp, is_time_of_day
from gmsmat.tables.times import is_moment

_NUMBER = re.compile(r"\s*[+-]?[\d.,][\d.,' ]*([eE][+-]?\d+)?\s*%?\s*")
# Times stand to the left of values, so a wide table's further cells need not be tried as dates.
_TIME_COLUMNS = 12


def locate_header(rows: Sequence[Sequence[Any]], layout: Layout) -> tuple[int, int]:
    """The header's row, and how sure that is: 0 if nothing shows a header, and more is surer.

    The row is -1 for a series that has no header.
    """
    top, named = find_header(rows, layout)
    if not layout.timed or (named and "hour" in map(key_of, map(str, rows[top]))):
        return top, 2 * named
    filled = [n for n, row in enumerate(rows[:HEADER_DEPTH]) if _cells(row)]
    dated = [n for n in filled if _has_time(rows[n]) and any(map(_is_number, rows[n]))]
    values = dated or [n for n in filled if sum(map(_is_number, rows[n])) > 1]
    values = values or [n for n in filled if is_moment(rows[n][0]) and _is_number(rows[n][-1])]
    if not values or (named and top >= values[0]):
        return top, 2 * named
    # The header is the fullest row of words just above the values; a row of units may lie between.
    above = [n for n in filled if n < values[0] and not _has_time(rows[n])][-2:]
    if not above:
        return (-1, 1) if dated else (top, 2 * named)
    header = max(above, key=lambda n: (len(_cells(rows[n])) - _is_title(rows, n, values[0]), -n))
    return header, 2 * named + 1 + bool(dated)


def _is_title(rows: Sequence[Sequence[Any]], number: int, first_values: int) -> bool:
    """Whether a row is narrower than the values, or stands apart from them."""
    return len(rows[number]) < len(rows[first_values]) or not _cells(rows[number + 1])


def _cells(row: Sequence[Any]) -> list[Any]:
    cells = [cell for cell in row if cell is not None and str(cell).strip()]
    return [] if cells and str(cells[0]).startswith("# ") else cells


def _has_time(row: Sequence[Any]) -> bool:
    return any(is_stamp(cell) or is_time_of_day(cell) for cell in row[:_TIME_COLUMNS])


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell)) and not is_stamp(cell)
    return isinstance(cell, int | float)
