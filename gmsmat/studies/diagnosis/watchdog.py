"""A look for a conflict beside a search that is slow to find any schedule.

Benders can take minutes to prove what a few hours of one scenario show in a second.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from gmsmat.adapters import Adapter
from gmsmat.benders.record import Record
from gmsmat.inputs.case import Case
from gmsmat.matrix import Model
from gmsmat.progress import Deadline
from gmsmat.results.result import Cause
from gmsmat.studies.diagnosis.explanation import UNKNOWN, explain

# Seconds, at least and for each unit-hour of a scenario. Most feasible cases have a schedule by
# then, and never share their cores with this.
_HEAD_START = 15.0
_HEAD_START_EACH = 4e-4


class _UntilScheduled(Deadline):
    """Expires with a search's own deadline, or as soon as that search has a schedule."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self._record = record

    @property
    def remaining(self) -> float:
        over = self.interrupted or self._record.first is not None
        return 0.0 if over else self._record.deadline.remaining


def watched(
    search: Callable[[], object], case: Case, model: Model, adapter: Adapter, record: Record
) -> tuple[Cause, ...]:
    """Run ``search``, and return the causes if the case is infeasible and the look had begun.

    A conflict found first is put on ``record`` as proof, and interrupts the record's deadline.
    """
    ended, deadline = threading.Event(), _UntilScheduled(record)

    def look() -> tuple[Cause, ...]:
        size = len(case.units) * case.num_hours * len(case.scenarios)
        if ended.wait(max(_HEAD_START, _HEAD_START_EACH * size)) or deadline.expired:
            return ()
        causes = explain(case, model, adapter, deadline, extended=False)
        if causes[0] != UNKNOWN and record.first is None:
            record.prove(math.inf)
            record.deadline.interrupt()
        return causes

    with ThreadPoolExecutor(1) as aside:
        looking = aside.submit(look)
        try:
            search()
        finally:
            ended.set()
            if record.bound < math.inf:
                deadline.interrupt()
    return looking.result() if record.bound == math.inf and record.first is None else ()
