"""What a diagnosis finds."""

from dataclasses import dataclass

from gmsmat.arrays import Bools


@dataclass(frozen=True)
class Cause:
    """One reason why a case is infeasible, in the planner's terms."""

    kind: str  # the rule, such as "capacity", "crew" or "rocof"
    message: str
    remedy: str
    hours: tuple[int, ...] = ()
    short: float | None = None  # MW, or MWh for a rule on energy; None for any other


@dataclass(frozen=True, eq=False)
class Evidence:
    """A cause whose hours have yet to be put into words, with their numbers and dates."""

    kind: str
    hours: Bools  # (hour,)
    text: str
    remedy: str
    short: float | None = None
    worst: int | None = None  # the hour, counted from 0, that the figures in the text are for
