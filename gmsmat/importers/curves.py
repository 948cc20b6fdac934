"""A source's production and start-up costs, fitted to the case format."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.polynomial import Polynomial

from gmsmat.arrays import Floats
from gmsmat.tables.columns import TINY

# MW. Sources round their outputs, so points closer than this to a limit stand for the limit.
ROUNDING = 1e-4

# Aims under the 0.01% that is promised, because chords are spaced by an estimate of their error.
_CHORD_ERROR = 0.8e-4

# No chord has a small relative error where the cost is 0, so costs under this share of a unit's
# highest are fitted as closely as that share is.
_NEGLIGIBLE_COST = 0.01

# Outputs at which a polynomial's bend is measured: several to each chord.
_GRID = 1000


def clip_curve(output: Floats, cost: Floats, p_min: float, p_max: float) -> tuple[Floats, Floats]:
    """The part of a curve from p_min to p_max; its end segments are extended where it falls short.

    ``output`` must rise. Points too close together to have a slope count as one.
    """
    distinct = np.diff(output, prepend=-np.inf) > TINY
    output, cost = output[distinct], cost[distinct]
    corners = output[1:-1]
    inside = (corners > p_min + ROUNDING) & (corners < p_max - ROUNDING)
    points = np.unique([p_min, *corners[inside], p_max])
    if len(output) == 1:
        return points, np.full(len(points), cost[0])
    segment = np.searchsorted(output, points).clip(1, len(output) - 1) - 1
    slope = np.diff(cost) / np.diff(output)
    return points, cost[segment] + slope[segment] * (points - output[segment])


def startup_steps(categories: Iterable[tuple[float, float]], min_down: float) -> dict[float, float]:
    """Cost by whole hours off, from (hours off, cost) in order from hot to cold.

    No start comes sooner than ``min_down``, so of the categories reached by then the coldest holds.
    """
    reached = {max(np.ceil(hours), min_down, 1): cost for hours, cost in categories}
    steps: dict[float, float] = {}
    previous = None
    for hours, cost in sorted(reached.items()):
        if cost != previous:
            steps[hours] = previous = cost
    return steps


def polynomial_points(cost: Polynomial, p_min: float, p_max: float) -> Floats:
    """Outputs whose chords stay within 0.01% of a polynomial cost, with as few as will do."""
    grid = np.linspace(p_min, p_max, _GRID)
    size = np.abs(cost(grid))
    allowed = _CHORD_ERROR * np.maximum(size, _NEGLIGIBLE_COST * size.max())
    if p_min >= p_max or not allowed.all():
        return np.unique([p_min, p_max])
    # A chord of width h lies up to h²·f''/8 from the curve.
    per_megawatt = np.sqrt(np.abs(cost.deriv(2)(grid)) / (8 * allowed))
    chords = np.cumsum(
        np.append(0, np.maximum(per_megawatt[1:], per_megawatt[:-1]) * np.diff(grid))
    )
    between = np.linspace(0, chords[-1], math.ceil(chords[-1]) + 1)[1:-1]
    return np.unique([p_min, *np.interp(between, chords, grid), p_max])
