"""Text files as people save them: any usual encoding, separator and line ending."""

import codecs
import csv
import io
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from gmsmat.errors import CaseError
from gmsmat.inputs.columns import Layout
from gmsmat.inputs.faults import shown
from gmsmat.inputs.grid import Grid, grid_from_rows
from gmsmat.inputs.headers import HEADER_DEPTH, find_header

# For one file, or all that a workbook unpacks to. Its cells take several times this in memory.
MAX_BYTES = 10**9

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# Windows-1252 decodes almost anything, so rule out damaged UTF-8 and other alphabets' code pages.
_NOT_WESTERN = re.compile(rb"^\xef\xbb\xbf|\xc3[\x80-\xbf]|[\xa1-\xff]{4}")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """A file's text, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    name = shown(path.name)
    try:
        if not path.is_file():
            raise CaseError(f"{shown(path)}: there is no such file. Check the path")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(name, size)
        content = path.read_bytes()
    except OSError as error:
        raise CaseError(
            f"{name}: cannot be read ({error.strerror}). Check its permissions"
        ) from None
    for encoding in _encodings(content):
        with suppress(UnicodeError):
            if "\0" not in (text := content.decode(encoding)):
                return text.lstrip("\ufeff").rstrip("\x1a")
    raise CaseError(
        f"{name}: is damaged, or not text in UTF-8, UTF-16 or Windows-1252. "
        "Save it again as UTF-8 text"
    )


def too_large(name: str, size: int) -> CaseError:
    return CaseError(
        f"{name}: holds {size / 1e9:,.2f} GB, and the limit is {MAX_BYTES / 1e9:g} GB. "
        "Shorten the horizon, or keep fewer scenarios"
    )


def read_grid(path: Path, layout: Layout) -> Grid:
    """The cells of a CSV file, split by whichever separator makes its header recognisable."""
    source, text = shown(path.name), read_text(path)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _columns_named(text, mark, layout))
    # Semicolons come from places where 1.200 may well be twelve hundred.
    mark = "?" if separator == ";" else ""
    return grid_from_rows(source, _rows(source, text, separator), layout, mark=mark)


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return (encoding,)
    if 0 in content[:2]:
        return ("utf-16-be" if content[0] == 0 else "utf-16-le",)
    return ("utf-8",) if content.isascii() or _NOT_WESTERN.search(content) else ("utf-8", "cp1252")


def _columns_named(text: str, separator: str, layout: Layout) -> int:
    lines = io.StringIO(text[:1_000_000], newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return find_header(list(islice(reader, HEADER_DEPTH)), layout)[1]
    except csv.Error:
        return 0


def _rows(source: str, text: str, separator: str) -> list[list[str]]:
    # A last row that goes missing has been swallowed by an open quote.
    lines = io.StringIO(f"{text}\n\n", newline="")
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows.append(["swallowed"])
    if rows[-1]:
        raise CaseError(
            f'{source}, row {len(rows)}: a quote (") opens and never closes. Close or remove it'
        )
    return rows
