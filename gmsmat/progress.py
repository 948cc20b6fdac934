"""What a long run tells its caller, and how it learns that it must stop."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """A moment of a run. Searches fill in costs; batches of work fill in ``done`` of ``total``."""

    phase: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    iteration: int = 0
    done: int | None = None
    total: int | None = None
    left: float | None = None  # the seconds that the batch is expected to take yet

    @property
    def gap(self) -> float | None:
        """The proven distance from the optimum, as a share of the best cost."""
        return relative_gap(self.objective, self.bound)


ProgressCallback = Callable[[Progress], None]


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective − bound) / |objective|. A cost of exactly 0 is compared absolutely."""
    if objective is None or bound is None:
        return None
    return max(objective - bound, 0.0) / (abs(objective) or 1.0)


class Stopped(Exception):
    """The deadline expired in the middle of a step."""


class Deadline:
    """A clock that runs out after ``seconds``, or at once when any thread interrupts it."""

    def __init__(self, seconds: float | None = None) -> None:
        self._began = time.monotonic()
        self._seconds = math.inf if seconds is None else seconds
        self._interrupted = threading.Event()
        self._parent: Deadline | None = None

    def child(self, seconds: float | None = None) -> "Deadline":
        """A deadline that expires with this one, after ``seconds``, or when itself interrupted."""
        child = Deadline(seconds)
        child._parent = self
        return child

    def interrupt(self) -> None:
        self._interrupted.set()

    @property
    def interrupted(self) -> bool:
        return self._interrupted.is_set()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, 0 once expired."""
        if self.interrupted:
            return 0.0
        own = max(self._seconds - self.elapsed, 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining <= 0.0


def run_interruptibly(work: Callable[[], T], deadline: Deadline) -> T:
    """Run ``work`` so that Ctrl-C expires the deadline, and the work can end with what it has.

    Solvers do not return to Python for a signal, so they run on a thread while this one waits.
    A second Ctrl-C is raised as usual.
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            deadline.interrupt()
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while True:
        try:
            # Waiting in slices lets the signal through on every platform.
            if wait([future], timeout=0.1).done:
                return future.result()
        except KeyboardInterrupt:
            if deadline.interrupted and not future.done():
                raise
            deadline.interrupt()
            if future.done():
                return future.result()
