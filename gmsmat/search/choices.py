"""The choices that a search is run with."""

import math
from dataclasses import dataclass
from typing import Any

from gmsmat.adapters import Adapter, find_adapter
from gmsmat.options import METHODS, check_search, require_choice, worker_count


@dataclass(frozen=True)
class SearchOptions:
    """See :func:`gmsmat.solve`."""

    method: str
    solver: str
    adapter: Adapter
    gap: float
    time_limit: float | None
    workers: int
    seed: int

    @classmethod
    def checked(
        cls,
        method: str,
        solver: str | Adapter,
        gap: float,
        time_limit: float | None,
        workers: int | None,
        seed: int,
    ) -> "SearchOptions":
        """A caller's arguments, checked."""
        require_choice("method", method, METHODS)
        check_search(gap, time_limit, seed)
        return cls(
            method,
            solver if isinstance(solver, str) else getattr(solver, "__name__", "custom"),
            find_adapter(solver),
            float(gap),
            None if time_limit is None or math.isinf(time_limit) else float(time_limit),
            worker_count(workers),
            int(seed),
        )

    def recorded(self) -> dict[str, Any]:
        """The options as a result states them."""
        return {name: value for name, value in vars(self).items() if name != "adapter"}
