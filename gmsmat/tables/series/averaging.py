"""Bringing rows that are shorter than an hour to one row for each hour."""

from dataclasses import replace

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.tables.series.row_times import HOUR
from gmsmat.tables.typed_table import Table


def summed_series(table: Table) -> list[str]:
    """The series that hold an amount for each row, rather than a rate."""
    return list(filter(table.layout.adds_up, table.series)) if table.layout.adds_up else []


def to_hours(table: Table, firsts: Ints, since_start: Floats, length: Floats) -> Table:
    """The table with a row for each run of rows, given the ``firsts`` of the runs.

    A series that is filled at the same minutes of every hour, such as every other row, has no gap.
    """
    minute = np.unique(since_start % HOUR, return_inverse=True)[1]
    series, gaps, summed = {}, dict(table.gaps), summed_series(table)
    for name, values in table.series.items():
        filled = ~np.isnan(values)
        share = np.bincount(minute, filled) / np.bincount(minute)
        if name in table.only_blanks and len(firsts) > 1 and np.isin(share, (0, 1)).all():
            del gaps[name]
            values, weight = np.nan_to_num(values), length * filled
        else:
            weight = length
        amounts = values * HOUR if name in summed else values * weight
        with np.errstate(invalid="ignore"):
            series[name] = np.add.reduceat(amounts, firsts) / np.add.reduceat(weight, firsts)
        if name not in gaps and np.isnan(series[name]).any():
            gaps[name] = table.gaps[name]
    columns = {
        name: np.fmax.reduceat(cells, firsts)
        if isinstance(cells, np.ndarray)
        else tuple(cells[row] for row in firsts)
        for name, cells in table.columns.items()
    }
    rows = [table.rows[row] for row in firsts]
    return replace(table, rows=rows, columns=columns, series=series, gaps=gaps)
