"""Text lines made from whole arrays, with no Python loop over them."""

from collections.abc import Iterator

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.formats.names import Names

# Lines made at a time: enough to hide Python's overhead, and few enough to stay in the CPU's cache.
_BATCH = 20_000


def batches(start: int, stop: int) -> Iterator[slice]:
    return (slice(at, min(at + _BATCH, stop)) for at in range(start, stop, _BATCH))


def numbers(values: Floats) -> Names:
    """The shortest text that reads back as each value."""
    distinct, which = np.unique(values + 0.0, return_inverse=True)
    return np.array([repr(x).removesuffix(".0") for x in distinct.tolist()], dtype="S")[which]


def lines(*fields: Names | bytes) -> bytes:
    """A line for each entry of the arrays, made of the fields side by side."""
    arrays = np.broadcast_arrays(*map(np.asarray, (*fields, b"\n")))
    table = np.rec.fromarrays(arrays)
    return table.tobytes().translate(None, b"\0")  # numpy pads text with zero bytes
