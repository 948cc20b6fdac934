"""A short hash of what a case means, however its files were spelled."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from gmsmat.inputs.components import UNUSED

# Hexadecimal digits: 64 bits, so that two cases do not share a digest by chance.
_LENGTH = 16


def digest_of(parts: Mapping[str, Any]) -> str:
    """The hash of a case's parts. Empty tables and unused additions do not enter it."""
    state = hashlib.sha256()
    for name in sorted(parts):
        for piece in _pieces(name, parts[name]):
            state.update(piece)
    return state.hexdigest()[:_LENGTH]


def _pieces(name: str, value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in sorted(fields(value), key=lambda field: field.name):
            held = getattr(value, field.name)
            if UNUSED not in field.metadata or not _is_all(held, field.metadata[UNUSED]):
                yield from _pieces(f"{name}.{field.name}", held)
    elif isinstance(value, np.ndarray | float | int):
        numbers = np.asarray(value, dtype="<f8")
        if numbers.size:
            yield f"{name}{numbers.shape}".encode()
            # Adding 0 turns -0 into 0, and NaN has more than one bit pattern.
            yield np.where(np.isnan(numbers), np.nan, numbers + 0.0).astype("<f8").tobytes()
    elif value is not None and value != ():
        yield json.dumps([name, value], default=str).encode()


def _is_all(held: Any, unused: Any) -> bool:
    return bool(np.all(np.isnan(held) if unused != unused else np.asarray(held) == unused))
