"""Writing a table as a CSV file that the reader gives back exactly."""

import csv
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from gmsmat.files import PathLike
from gmsmat.tables.guard import guarded


def write_csv(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write plain UTF-8 CSV, with numbers to the last digit and blanks for None and NaN.

    Text that a spreadsheet would evaluate is guarded, in the header too.
    """
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_written, header))
        writer.writerows(map(_written, row) for row in rows)


def _written(cell: Any) -> Any:
    if isinstance(cell, (float, np.floating)):
        return "" if math.isnan(cell) else repr(float(cell) + 0.0).removesuffix(".0")
    if isinstance(cell, str):
        return guarded(cell)
    return int(cell) if isinstance(cell, (bool, np.bool_)) else cell
