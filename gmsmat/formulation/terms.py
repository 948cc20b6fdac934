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


@dataclass(frozen=True, eq=False)
class Support:
    """The columns that hold up the frequency."""

    online: Ints  # (responder, hour): the units' ``on``, and then the stores'
    shortfall: Ints  # (hour,)
    reserve: Ints  # (responder, hour)
    store_response: Ints  # (store, hour)


def hourly(case: Case) -> Axes:
    return {"hour": case.hours}


def by_unit(case: Case) -> Axes:
    return {"unit": case.units.name, "hour": case.hours}


def by_store(case: Case) -> Axes:
    return {"store": case.stores.name, "hour": case.hours}


def no_stores(case: Case) -> Ints:
    """The (store, hour) map of a case that has none."""
    return np.empty((0, case.num_hours), dtype=np.int64)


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
    builder: Builder,
    rows: Ints,
    weights: Floats,
    cols: Ints,
    *,
    ahead: bool = False,
    tripped: Bools | None = None,
    less: Floats | None = None,
) -> None:
    """Add Σ_k weights[i, k]·cols[i, t − k] to rows[i, t], or with ``ahead`` cols[i, t + 1 + k].

    With ``tripped``, given as (i, hour), a term is left out if a forced outage begins after the
    earlier of its two hours and no later than the other. With ``less``, given as (i, hour) or
    (i, 1), the weights are that much smaller in hour t, though never below 0.
    """
    owner, lag = np.nonzero(weights)
    shift, weight = -1 - lag if ahead else lag, weights[owner, lag, None]
    shifted = earlier(cols[owner], shift)
    if tripped is not None and tripped.any():
        trips = tripped.cumsum(axis=1)[owner]
        shifted = np.where(earlier(trips, shift) == trips, shifted, ABSENT)
    if less is not None:
        weight = (weight - less[owner]).clip(0)
    builder.add_terms(rows[owner], weight, shifted)


def derating(case: Case) -> Floats:
    """The MW of p_max that availability and partial outages take from units that may still run.

    It is (unit, hour), or (unit, 1) in a case without any, which saves memory in a long one.
    """
    if not (case.outages.available.any() or (case.units.availability >= 0).any()):
        return np.zeros((len(case.units), 1))
    return np.where(case.unavailable, 0.0, case.units.p_max[:, None] - case.capacity)


def band_lost(
    case: Case, size: Floats, base: Floats | float, unit: Ints | slice = slice(None)
) -> Floats:
    """The MW that partial outages take from each band of output, ``size`` high above ``base``."""
    above = (case.units.p_max[unit] - base - size).clip(0)
    return (derating(case)[unit] - above[:, None]).clip(0, size[:, None])


def hours_since(happens: Bools) -> Floats:
    """For each (row, hour), the hours since the row was last true: 0 if it is true now, and
    infinite if it has not been yet."""
    hour = np.arange(happens.shape[1], dtype=float)
    return hour - np.maximum.accumulate(np.where(happens, hour, -np.inf), axis=1)


def per_scenario(series: Floats) -> Floats:
    """Drop a leading scenario axis along which nothing varies."""
    return series[0] if series.strides[0] == 0 or (series == series[0]).all() else series
