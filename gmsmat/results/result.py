"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.progress import Progress, relative_gap
from gmsmat.results.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


@dataclass(frozen=True)
class Cause:
    """One reason why a case is infeasible, in the planner's terms."""

    kind: str  # the rule, such as "capacity", "crew" or "rocof"
    message: str
    remedy: str
    hours: tuple[int, ...] = ()
    short: float | None = None  # MW, where the rule is measured in them


@dataclass(frozen=True, eq=False)
class Result:
    """A schedule with its cost and proof, or the reason why there is none."""

    case: Case
    status: Status
    options: Mapping[str, Any]  # fit for JSON; always has "security"
    schedule: Schedule | None = None
    objective: float | None = None
    bound: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Any, ...] = ()
    seconds: float = 0.0
    iterations: int = 0
    history: tuple[Progress, ...] = ()
    interrupted: bool = False
    diagnosis: tuple[Cause, ...] = ()
    values: Mapping[str, Floats] = field(default_factory=dict)  # the model's columns, by family

    @property
    def verified(self) -> bool:
        return self.schedule is not None and not self.violations

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def starts(self) -> dict[str, int]:
        """Each job's first hour out."""
        if self.schedule is None:
            return {}
        return dict(zip(self.case.jobs.name, self.schedule.starts.tolist(), strict=True))

    @property
    def commitment(self) -> Ints | None:
        """0 or 1, as (unit, hour)."""
        return None if self.schedule is None else self.schedule.commitment
