"""What the families of rows share: their axes, their columns, and sums over nearby hours."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Builder
from gmsmat.matrix.builder import Axes


@dataclass(frozen=True, eq=False)
class Commitment:
    """The first stage's columns, as (unit, hour)."""

    on: Ints
    start: Ints
    stop: Ints


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A scenario's columns, as (unit, hour); absent where a unit holds no such reserve."""

    output: Ints
    reserve: Ints
    spinning: Ints


def hourly(case: Case) -> Axes:
    return {"hour": case.hours}


def by_unit(case: Case) -> Axes:
    return {"unit": case.units.name, "hour": case.hours}


def by_job(case: Case) -> Axes:
    return {"job": case.jobs.name, "hour": case.hours}


def earlier(cols: Ints, lag: ArrayLike = 1) -> Ints:
    """A (row, hour) map as it was ``lag`` hours before, with one lag or one for each row.

    A negative lag looks ahead. Hours outside the horizon are absent.
    """
    count = cols.shape[1]
    hour = np.arange(count) - np.reshape(lag, (-1, 1))
    inside = (hour >= 0) & (hour < count)
    return np.where(inside, np.take_along_axis(cols, hour.clip(0, count - 1), axis=1), ABSENT)


def add_trailing(
    builder: Builder, rows: Ints, weights: Floats, cols: Ints, *, ahead: bool = False
) -> None:
    """Add Σ_k weights[i, k]·cols[i, t − k] to rows[i, t], or with ``ahead`` cols[i, t + 1 + k]."""
    owner, lag = np.nonzero(weights)
    shifted = earlier(cols[owner], -1 - lag if ahead else lag)
    builder.add_terms(rows[owner], weights[owner, lag, None], shifted)


def hours_since(happens: Bools) -> Floats:
    """For each (row, hour), the hours since the row was last true: 0 if it is true now, and
    infinite if it has not been yet."""
    hour = np.arange(happens.shape[1])
    return hour - np.maximum.accumulate(np.where(happens, hour, -np.inf), axis=1)


def per_scenario(series: Floats) -> Floats:
    """Drop a leading scenario axis along which nothing varies."""
    return series[0] if series.strides[0] == 0 or (series == series[0]).all() else series
