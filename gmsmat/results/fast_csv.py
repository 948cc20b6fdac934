"""CSV for tables of millions of rows, formatted as whole arrays.

Every cell is looked up as four-byte words, padded with a byte that UTF-8 never uses. The words of a
run of rows form one matrix, whose bytes less the padding are the text.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.results.layouts import Column, Labels, Table

_PAD = b"\xff"

# Beyond this, millionths are no longer whole numbers that a float holds exactly.
_LARGEST = 1e9


def write_table(path: Path, table: Table) -> None:
    """Write numbers with up to six decimals, and NaN as a blank."""
    with path.open("wb") as file:
        file.write(",".join(map(_quoted, table.header)).encode() + b"\n")
        for columns in table.chunks:
            file.write(_rows(columns))


def _rows(columns: Sequence[Column]) -> bytes:
    words = []
    for position, column in enumerate(columns):
        lead = "," if position else ""
        if isinstance(column, Labels):
            words += _looked_up([lead + _quoted(text) for text in column.texts], column.codes)
        else:
            words += _numbers(column, lead)
    words += _looked_up(["\n"], np.zeros(len(words[0]), dtype=int))
    return np.column_stack(words).tobytes().translate(None, _PAD)


def _quoted(text: str) -> str:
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
    thousandths = [f".{text}" for text in full] + [
        f".{text}".rstrip("0").rstrip(".") for text in full
    ]
    return _words(whole)[0], _words(thousandths)[0], _words(text.rstrip("0") for text in full)[0]


def _numbers(values: Floats | Ints, lead: str) -> list[Ints]:
    if not (np.abs(values) < _LARGEST).all():
        texts = ("" if np.isnan(value) else str(round(value, 6)) for value in values.tolist())
        return _looked_up((lead + text for text in texts), np.arange(len(values)))
    whole_digits, thousandths, millionths = _digits()
    scaled = np.rint(values * 1e6).astype(np.int64)
    whole, fraction = np.divmod(np.abs(scaled), 1_000_000)
    rest, group = np.divmod(whole, 1000)
    words = [whole_digits[np.where(whole == 0, -1, group + 1000 * (rest == 0))]]
    while rest.any():
        rest, group = np.divmod(rest, 1000)
        words.insert(0, whole_digits[group + 1000 * (rest == 0)])
    if fraction.any():
        high, low = np.divmod(fraction, 1000)
        words += [thousandths[high + 1000 * (low == 0)], millionths[low]]
    return [*_looked_up([lead, lead + "-"], (scaled < 0).astype(int)), *words]
