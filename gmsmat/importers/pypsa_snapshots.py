"""How a PyPSA network's snapshots make up hours."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.errors import CaseError

# Weightings such as 1/6 are often saved with few digits.
_TOLERANCE = 1e-4


def hours_of(path: Path, network: Any) -> tuple[int, int, datetime | None]:
    """The number of hours, the snapshots in each, and when the first begins, if they have times."""
    snapshots, weightings = network.snapshots, network.snapshot_weightings
    count, timed = len(snapshots), snapshots.dtype.kind == "M"
    if not count:
        raise CaseError(f"{path} has no snapshots: give it some with set_snapshots")
    has_steps = timed and count > 1
    length = _step(path, snapshots) if has_steps else _weights(path, weightings, "stores")[0]
    per_hour = round(1 / length) if length > 0 else 0
    if not abs(per_hour * length - 1) < _TOLERANCE:
        raise CaseError(
            f"{path} has snapshots of {length:g} hours, and a case is hourly: give snapshots of "
            "one hour, or of an equal part of one, which are averaged"
        )
    for column in weightings.columns:
        weights = _weights(path, weightings, column)
        for at in np.flatnonzero(~(abs(weights * per_hour - 1) < _TOLERANCE))[:1]:
            raise CaseError(
                f"{path}, snapshot {snapshots[at]}: its weighting {column!r} is {weights[at]:g}, "
                f"but it lasts {length:g} h, and a case counts every hour once. Set all "
                f"snapshot_weightings to {length:g}"
            )
    start = snapshots[0].to_pydatetime() if timed else None
    if count % per_hour or (start and per_hour > 1 and (start.minute or start.second)):
        raise CaseError(
            f"{path} has snapshots from {snapshots[0]} to {snapshots[-1]}, {per_hour} to an hour, "
            "which do not fill whole hours: drop those of the incomplete hours"
        )
    return count // per_hour, per_hour, start


def _weights(path: Path, weightings: Any, column: str) -> Any:
    try:
        return weightings[column].to_numpy(dtype=float)
    except (KeyError, TypeError, ValueError):
        raise CaseError(
            f"{path}: the snapshots' weighting {column!r} is not a column of numbers. Correct it"
        ) from None


def _step(path: Path, snapshots: Any) -> float:
    """The hours from each snapshot to the next, which must all be the same."""
    steps = ((snapshots[1:] - snapshots[:-1]).total_seconds() / 3600).to_numpy()
    for at in np.flatnonzero((steps != steps[0]) | ~(steps > 0))[:1]:
        raise CaseError(
            f"{path}: snapshot {snapshots[at + 1]} follows {snapshots[at]}, but a case needs "
            "evenly spaced times in order. Import one unbroken stretch, in UTC if the clocks change"
        )
    return float(steps[0])
