"""Keeping a name in a CSV file from being evaluated when a spreadsheet opens the file.

A name that begins like a formula is written behind an apostrophe. So is one that only apostrophes
separate from such a beginning, which is what lets every name be read back exactly.
"""

import re

# The signs that begin a formula, in their usual and their full-width forms.
_FORMULA = re.compile(r"'*\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_PLAIN_NUMBER = re.compile(r"'*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def guarded(text: str) -> str:
    """A name as it is written in a CSV file.

    >>> [guarded(name) for name in ("G1", "-5", "=1+1", "'=1+1")]
    ['G1', '-5', "'=1+1", "''=1+1"]
    """
    return f"'{text}" if needs_guard(text) else text


def unguarded(text: str) -> str:
    """The name that :func:`guarded` wrote as ``text``. Apply it only once."""
    return text[1:] if text.startswith("'") and needs_guard(text) else text


def needs_guard(text: str) -> bool:
    """Whether a name is written otherwise than it is spelled."""
    return bool(_FORMULA.match(text)) and not _PLAIN_NUMBER.fullmatch(text)
