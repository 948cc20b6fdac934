"""Independent calls, run side by side on a pool's threads or workers."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

from gmsmat.parallel.protocol import Pool, Team
from gmsmat.progress import Deadline, Stopped

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Errands:
    """Chains of work are steered by threads here, and each of their steps goes to a free seat."""

    def __init__(self, pool: Pool, deadline: Deadline) -> None:
        self.size, self.deadline, self._wanted = pool.size, deadline, deadline
        self._free: SimpleQueue[Team] = SimpleQueue()
        for _ in range(pool.size):
            self._free.put(pool.hire(_Runner, None, [None]))

    def run(self, function: Callable[..., Answer], *args: Any) -> Answer:
        """``function(*args, deadline)``, on a seat of the pool. Raises Stopped at the deadline."""
        if self._wanted.expired:
            raise Stopped
        team = self._free.get()
        try:
            return team.call("run", function, args, deadline=self._wanted)[0]
        finally:
            self._free.put(team)

    def each(self, chain: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """``chain(item)`` for each item, side by side. An error in one chain ends them all."""
        wanted = self._wanted = self.deadline.child()

        def guarded(item: Item) -> Answer:
            try:
                return chain(item)
            except BaseException:
                wanted.interrupt()
                raise

        with ThreadPoolExecutor(self.size) as threads:
            futures = [threads.submit(guarded, item) for item in items]
        self._wanted = self.deadline
        errors = [error for future in futures if (error := future.exception())]
        for error in sorted(errors, key=lambda error: isinstance(error, Stopped))[:1]:
            raise error
        return [future.result() for future in futures]


class _Runner:
    def __init__(self, common: None, share: None) -> None:
        pass

    def run(self, function: Callable[..., Any], args: tuple[Any, ...], deadline: Deadline) -> Any:
        return function(*args, deadline)
