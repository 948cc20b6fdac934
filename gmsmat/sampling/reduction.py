"""Fast forward selection of scenarios (Heitsch and Römisch, 2003)."""

from dataclasses import dataclass

import numpy as np

from gmsmat.arrays import Floats, Ints

# Candidates this close, as a share of the first distance, tie, and the earlier one wins. Exact
# ties are common, and rounding must not settle them differently from one machine to the next.
_TIE = 1e-9

# Rows of the distance matrix handled at once, so that no second matrix of its size is needed.
_BATCH = 512


@dataclass(frozen=True, eq=False)
class Selection:
    kept: Ints  # in the order of choice
    probability: Floats  # of each kept point and the dropped ones nearest to it
    distances: Floats  # the Kantorovich distance to the whole set after each choice


def select_forward(points: Floats, probability: Floats, keep: int) -> Selection:
    """Choose ``keep`` rows of ``points``, each the one that most shortens the expected Euclidean
    distance from a row to its nearest chosen one."""
    distance = _distances(points)
    nearest = np.full(len(points), distance.max())
    owner = np.zeros(len(points), dtype=int)
    left_with = probability @ distance  # the expected distance left, were each row chosen next
    tie = _TIE * left_with.min()
    kept, distances = np.zeros(keep, dtype=int), np.zeros(keep)
    for step in range(keep):
        choice = kept[step] = np.argmax(left_with <= left_with.min() + tie)
        # Only the rows that the choice brings closer change what the other candidates would leave.
        moved = np.flatnonzero(distance[choice] < nearest)
        for begin in range(0, len(moved), _BATCH):
            rows = moved[begin : begin + _BATCH]
            now = distance[choice, rows, None]
            left_with -= probability[rows] @ (distance[rows].clip(now, nearest[rows, None]) - now)
        nearest[moved], owner[moved] = distance[choice, moved], step
        left_with[choice], owner[choice] = np.inf, step
        distances[step] = probability @ nearest
    return Selection(kept, np.bincount(owner, probability, keep).astype(float), distances)


def _distances(points: Floats) -> Floats:
    """All pairwise distances by one matrix product, which is many times quicker than ``pdist``."""
    centred = points - points[0]
    squares = centred @ centred.T
    lengths = squares.diagonal().copy()
    squares *= -2
    squares += lengths
    squares += lengths[:, None]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
