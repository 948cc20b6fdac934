"""Settings whose value is a word from a known set."""

import re
from collections.abc import Callable

from gmsmat.tables.faults import BadValueError
from gmsmat.tables.zones import to_zone

_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


def _zone(text: str) -> str:
    to_zone(text)
    return text


def _stamps(text: str) -> str:
    match = re.fullmatch(
        r"(?:(?:hour|period|interval)[ _-]?)?(begin|start|end)(?:n?ing)?", text.lower()
    )
    if not match:
        raise BadValueError("is neither beginning nor ending. Give one of the two")
    return "ending" if match[1] == "end" else "beginning"


def _decimal_mark(text: str) -> str:
    if text.casefold() not in _MARKS:
        raise BadValueError('is not a decimal mark. Give "." or ","')
    return _MARKS[text.casefold()]


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except (LookupError, ValueError):
        raise BadValueError("is not a known encoding. Give one such as cp1250 or gbk") from None
    return text


# For each key, what checks its text and returns the value to keep.
WORDED: dict[str, Callable[[str], str]] = {
    "time.zone": _zone,
    "time.stamps": _stamps,
    "files.decimal": _decimal_mark,
    "files.encoding": _encoding,
}
