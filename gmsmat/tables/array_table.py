"""A table to be written, held as arrays so that it may have millions of rows."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmsmat.arrays import Floats, Ints

# Every table keeps at least this many decimals.
LEAST_DECIMALS = 6

# A table of small numbers keeps enough decimals to give a typical one this many digits.
_DIGITS = 8

# Beyond this, a power of ten is no longer held exactly by a float.
_MOST_DECIMALS = 21


class Labels(NamedTuple):
    """A column of text: row n holds ``texts[codes[n]]``."""

    texts: Sequence[str]
    codes: Ints

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Labels":
        """A column with one row for each text."""
        return cls(texts, np.arange(len(texts)))


ArrayColumn = Labels | Floats | Ints


class ArrayTable(NamedTuple):
    header: Sequence[str]
    chunks: Iterable[Sequence[ArrayColumn]]  # runs of rows, each as its columns; read once
    decimals: int = LEAST_DECIMALS  # a multiple of 3

    @classmethod
    def of(cls, columns: Mapping[str, ArrayColumn], decimals: int = LEAST_DECIMALS) -> "ArrayTable":
        """A table that is small enough to be held whole."""
        return cls(tuple(columns), [list(columns.values())], decimals)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """The rows as plain values, with numbers rounded."""
        for columns in self.chunks:
            yield from zip(*(self._cells(column).tolist() for column in columns), strict=True)

    def _cells(self, column: ArrayColumn) -> np.ndarray:
        if isinstance(column, Labels):
            return np.array(column.texts, dtype=object)[column.codes]
        return column.round(self.decimals)


def decimals_for(size: float) -> int:
    """The decimals that a table needs whose typical number has this size.

    >>> decimals_for(150), decimals_for(0.28), decimals_for(2e-9)
    (6, 9, 18)
    """
    if not 0 < abs(size) < math.inf:
        return LEAST_DECIMALS
    needed = _DIGITS - 1 - math.floor(math.log10(abs(size)))
    return min(max(3 * math.ceil(needed / 3), LEAST_DECIMALS), _MOST_DECIMALS)
