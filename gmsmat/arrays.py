"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def sums_from(hourly: Floats, begin: int, end: int) -> Floats:
    """For each start, the sum over the hours from ``begin`` after it until ``end`` after it."""
    running, hour = np.append(0.0, hourly.cumsum()), np.arange(len(hourly))
    return running[(hour + end).clip(max=len(hour))] - running[(hour + begin).clip(max=len(hour))]
