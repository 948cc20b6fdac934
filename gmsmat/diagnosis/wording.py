"""Phrases that the causes share."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gmsmat.arrays import Bools
from gmsmat.diagnosis.cause import Cause
from gmsmat.tables.faults import listed
from gmsmat.text import amount, name_hours

PRICE_LOAD = "set penalties.load_shedding to price the load not served"
PRICE_FREQUENCY = "set penalties.frequency_shortfall to price the disturbance not covered"

# Past this many causes of one kind the reader has seen the pattern.
MOST_ALIKE = 5


def hours_of(chosen: ArrayLike) -> tuple[int, ...]:
    return tuple((np.flatnonzero(chosen) + 1).tolist())


def hourly_cause(
    kind: str, hours: ArrayLike, text: str, remedy: str, short: float | None = None
) -> Cause:
    """A cause whose message opens with its hours."""
    return Cause(kind, f"{name_hours(hours_of(hours))}: {text}", remedy, hours_of(hours), short)


def names_of(names: Sequence[str], chosen: ArrayLike) -> str:
    return listed(names[at] for at in np.flatnonzero(chosen).tolist())


def name_jobs(names: Sequence[str], chosen: ArrayLike) -> str:
    return f"{'job' if np.count_nonzero(chosen) == 1 else 'jobs'} {names_of(names, chosen)}"


def name_states(names: Sequence[str], states: Mapping[str, Bools]) -> str:
    """Such as "with G1 out for maintenance and G2 in an outage, "; empty if no unit is named."""
    parts = [f"{names_of(names, units)} {state}" for state, units in states.items() if units.any()]
    return f"with {joined(parts)}, " if parts else ""


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def megawatts(power: float) -> str:
    return f"{amount(power)} MW"


def at_worst(hours: Bools, worst: int) -> str:
    """Says which hour a message's figures are for, where it names several."""
    return f" in hour {worst + 1}, the worst" if hours.sum() > 1 else ""
