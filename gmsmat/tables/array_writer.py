"""CSV for tables of millions of rows, formatted as whole arrays.

Every cell is looked up as four-byte words, padded with a byte that UTF-8 never uses. The words of a
run of rows form one matrix, whose bytes less the padding are the text.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.tables.array_table import ArrayColumn, ArrayTable, Labels
from gmsmat.tables.guard import guarded

_PAD = b"\xff"

# Beyond this, a number counted in its last decimal is no longer held exactly by a float.
_LARGEST = 1e15


def write_table(path: Path, table: ArrayTable) -> None:
    """Write numbers without trailing zeros, NaN as a blank, and text guarded from spreadsheets."""
    with path.open("wb") as file:
        file.write(",".join(map(_quoted, table.header)).encode() + b"\n")
        for columns in table.chunks:
            file.write(_rows(columns, table.decimals))


def _rows(columns: Sequence[ArrayColumn], decimals: int) -> bytes:
    words = []
    for position, column in enumerate(columns):
        lead = "," if position else ""
        if isinstance(column, Labels):
            words += _looked_up([lead + _quoted(text) for text in column.texts], column.codes)
        else:
            words += _numbers(column, lead, decimals if column.dtype.kind == "f" else 0)
    words += _looked_up(["\n"], np.zeros(len(words[0]), dtype=int))
    return np.column_stack(words).tobytes().translate(None, _PAD)


def _quoted(text: str) -> str:
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text


def _words(texts: Iterable[str]) -> Ints:
    """Padded texts as (word, text)."""
    encoded = [text.encode() for text in texts]
    width = max(map(len, encoded), default=0) // 4 + 1
    padded = b"".join(text.ljust(4 * width, _PAD) for text in encoded)
    return np.frombuffer(padded, dtype=np.uint32).reshape(-1, width).T


def _looked_up(texts: Iterable[str], codes: Ints) -> list[Ints]:
    return [word[codes] for word in _words(texts)]


@cache
def _digits() -> tuple[Ints, Ints, Ints]:
    """Words for groups of three digits; the second thousand of each drop their outer zeros."""
    full = [f"{group:03}" for group in range(1000)]
    whole = full + [text.lstrip("0") for text in full] + ["0"]
    decimals = full + [text.rstrip("0") for text in full]
    after_point = [f".{text}" if text else "" for text in decimals]
    return _words(whole)[0], _words(after_point)[0], _words(decimals)[0]


def _numbers(values: Floats | Ints, lead: str, decimals: int) -> list[Ints]:
    unit = 10**decimals
    if unit > _LARGEST or not (np.abs(values) < _LARGEST / unit).all():
        texts = ("" if math.isnan(x) else str(round(x, decimals)) for x in values.tolist())
        return _looked_up((lead + text for text in texts), np.arange(len(values)))
    whole_digits, first_decimals, later_decimals = _digits()
    scaled = np.rint(values * float(unit)).astype(np.int64)
    whole, fraction = np.divmod(np.abs(scaled), unit)
    rest, group = np.divmod(whole, 1000)
    words = [whole_digits[np.where(whole == 0, -1, group + 1000 * (rest == 0))]]
    while rest.any():
        rest, group = np.divmod(rest, 1000)
        words.insert(0, whole_digits[group + 1000 * (rest == 0)])
    digits = first_decimals
    while fraction.any():
        unit //= 1000
        group, fraction = np.divmod(fraction, unit)
        words.append(digits[group + 1000 * (fraction == 0)])
        digits = later_decimals
    return [*_looked_up([lead, lead + "-"], (scaled < 0).astype(int)), *words]
