"""A pool on this machine. Solvers release the interpreter while they run, so threads suffice."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from gmsmat.parallel.protocol import Team
from gmsmat.progress import Deadline


@dataclass(frozen=True)
class ThreadPool:
    threads: Executor
    size: int

    def hire(self, make: Callable[[Any, Any], Any], common: Any, shares: Sequence[Any]) -> Team:
        return _Team(self.threads, list(self.threads.map(lambda s: make(common, s), shares)))


@dataclass(frozen=True)
class _Team:
    threads: Executor
    members: list[Any]

    def call(self, method: str, *args: Any, deadline: Deadline) -> list[Any]:
        return list(self.threads.map(lambda m: getattr(m, method)(*args, deadline), self.members))
