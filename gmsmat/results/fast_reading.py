"""Reading tables of millions of rows, where they are still in the form that gmsmat wrote."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.results.layouts import ByScenario
from gmsmat.tables.cells import LARGEST

# Rows parsed at a time, which bounds the memory that a large file takes.
_BLOCK_ROWS = 100_000


def read_as_written(case: Case, path: Path, layout: ByScenario) -> Floats | None:
    """A faultless table as (column, scenario, item, hour), with NaN for absent rows.

    None for any other, which the tolerant reader then reads or explains.
    """
    axes = layout.axes(case)
    values, count = layout.blank(case), 0
    try:
        for rows in _blocks(path, layout, case.scenarios.name):
            scenario, item, hour = (_lookup(rows[axis], np.array(axes[axis])) for axis in axes)
            numbers = np.array([rows[name] for name in layout.columns])
            if not (np.abs(numbers) < LARGEST).all():
                return None
            values[:, scenario, item, hour] = numbers
            count += len(rows)
    except (OSError, ValueError):
        return None
    return values if count == np.count_nonzero(~np.isnan(values[0])) else None


def _blocks(path: Path, layout: ByScenario, scenarios: Sequence[str]) -> Iterator[np.ndarray]:
    # One character more than the longest name, so that a longer one is not cut down to it.
    scenario, item = (
        f"U{max(map(len, names), default=0) + 1}" for names in (scenarios, layout.names)
    )
    kinds = [scenario, "i8", item, *["f8"] * len(layout.columns)]
    fields = list(zip(layout.header, kinds, strict=True))
    with path.open(encoding="utf-8") as file:
        if file.readline().rstrip("\n") != ",".join(layout.header):
            raise ValueError("another header")
        while lines := list(islice(filter(str.strip, file), _BLOCK_ROWS)):
            yield np.loadtxt(lines, fields, delimiter=",", comments=None, quotechar='"', ndmin=1)


def _lookup(given: np.ndarray, labels: np.ndarray) -> Ints:
    order = np.argsort(labels)
    if len(labels):
        found = order.take(np.searchsorted(labels[order], given), mode="clip")
        if (labels[found] == given).all():
            return found
    raise ValueError("an unknown label")
