"""Rows among a series' values that are none, such as a row of units or a closing disclaimer."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmsmat.arrays import Bools
from gmsmat.errors import CaseError
from gmsmat.tables.cells import is_blank, is_remark
from gmsmat.tables.faults import listed, quoted
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.stamps import is_stamp, is_time_of_day

# Units that change what the numbers mean, so that their row must not be passed over.
_SCALED_UNIT = re.compile(r"[(\[]?([kGT]Wh?|MWh)[)\]]?")


def rows_with_values(raw: RawTable, time_columns: Collection[int]) -> Bools:
    """The rows that have something like a number outside the time columns."""
    empty: Sequence[int] = range(len(raw.rows))
    for at, cells in enumerate(raw.columns):
        if at not in time_columns:
            empty = [row for row in empty if is_remark(cells[row])]
    return ~np.isin(np.arange(len(raw.rows)), empty)


def without_notes(raw: RawTable, time_columns: Collection[int]) -> RawTable:
    """The table without the rows that have neither a time nor a value."""
    empty = np.flatnonzero(~rows_with_values(raw, time_columns)).tolist()
    notes = [row for row in empty if all(_is_words(raw.columns[at][row]) for at in time_columns)]
    if not notes or len(notes) == len(raw.rows):
        return raw
    for row in notes:
        for cell in (cells[row] for cells in raw.columns):
            if _SCALED_UNIT.fullmatch(str(cell).strip()):
                raise CaseError(
                    f"{raw.source}, row {raw.rows[row]}: the unit {quoted(cell)} stands in a row "
                    "of its own. Move it into the header, in brackets, and delete the row"
                )
    kept = np.setdiff1d(np.arange(len(raw.rows)), notes)
    numbers = listed(raw.rows[row] for row in notes)
    warning = f"{raw.source}, row {numbers}: has no time and no values, so it is left out"
    return replace(raw.of_rows(kept.tolist()), warnings=(*raw.warnings, warning))


def _is_words(cell: Any) -> bool:
    if not isinstance(cell, str) or is_blank(cell):
        return is_blank(cell)
    return not cell.strip()[0].isdigit() and not is_stamp(cell) and not is_time_of_day(cell)
