"""What a diagnosis finds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cause:
    """One reason why a case is infeasible, in the planner's terms."""

    kind: str  # the rule, such as "capacity", "crew" or "rocof"
    message: str
    remedy: str
    hours: tuple[int, ...] = ()
    short: float | None = None  # MW, where the rule is measured in them
