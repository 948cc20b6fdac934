"""JSON objects whose faults are reported with their place in the file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.errors import CaseError
from gmsmat.tables.cells import LARGEST
from gmsmat.tables.text_files import read_text

# Characters of a wrong value that a message quotes.
_QUOTED = 40


class Record:
    """One object of a file. It remembers which of its keys were asked for."""

    def __init__(self, place: str, content: Any) -> None:
        if not isinstance(content, dict):
            raise CaseError(f"{place} is {_quoted(content)}: give an object, in braces")
        self._place = place
        self._content = content
        self._read: set[str] = set()

    def fault(self, key: str, problem: str) -> CaseError:
        return CaseError(f"{self._place}, {key} {problem}")

    def unread(self) -> list[str]:
        return [key for key in self._content if key not in self._read]

    def number(self, key: str) -> float:
        return self._number(key, self._get(key))

    def flag(self, key: str) -> bool:
        value = self._get(key)
        if value not in (0, 1):
            raise self.fault(key, f"is {_quoted(value)}: give 0 or 1")
        return bool(value)

    def series(self, key: str, length: float, *, required: bool = True) -> Floats:
        """A number for each period; zeros where it is absent and need not be there."""
        if key not in self._content and not required:
            return np.zeros(int(length))
        values = self._list(key)
        if len(values) != length:
            raise self.fault(
                key, f"has {len(values)} values: give one for each of {length:g} periods"
            )
        return np.array([self._number(f"{key}[{at}]", value) for at, value in enumerate(values)])

    def pairs(self, key: str, first: str, second: str) -> list[tuple[float, float]]:
        """Two numbers from each object of a list."""
        place = f"{self._place}, {key}"
        records = [Record(f"{place}[{at}]", item) for at, item in enumerate(self._list(key))]
        return [(record.number(first), record.number(second)) for record in records]

    def members(self, key: str, *, required: bool = True) -> list[tuple[str, "Record"]]:
        """The named objects inside an object."""
        if key not in self._content and not required:
            return []
        group = Record(f"{self._place}, {key}", self._get(key))
        return [
            (name, Record(f"{group._place}[{name!r}]", item))
            for name, item in group._content.items()
        ]

    def _get(self, key: str) -> Any:
        if key not in self._content:
            raise self.fault(key, "is missing: add it, if the file is of this format")
        self._read.add(key)
        return self._content[key]

    def _list(self, key: str) -> list[Any]:
        values = self._get(key)
        if not isinstance(values, list):
            raise self.fault(key, f"is {_quoted(values)}: give a list, in square brackets")
        return values

    def _number(self, key: str, value: Any) -> float:
        if type(value) not in (int, float) or not abs(value) < LARGEST:
            raise self.fault(key, f"is {_quoted(value)}: give a finite number")
        return float(value)


def read_json(path: Path) -> Record:
    """The object that a file holds. A repeated key is refused, since it would hide the first."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if key in content:
                raise CaseError(f"{path} has {key!r} twice in one object: rename or remove one")
            content[key] = value
        return content

    text = read_text(path)
    try:
        content = json.loads(text, object_pairs_hook=distinct)
    except CaseError:
        raise
    except (ValueError, RecursionError) as error:
        raise CaseError(f"{path} is not JSON ({error}): repair it, or get it again") from None
    return Record(str(path), content)


def _quoted(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return json.dumps(value)[:_QUOTED]
