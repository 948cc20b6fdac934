"""The search, phase by phase."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gmsmat.adapters import Adapter, Deadline, Search, find_adapter
from gmsmat.arrays import Floats
from gmsmat.benders.elastic import Stopped, Unbounded
from gmsmat.benders.layout import Layout
from gmsmat.benders.master import Master
from gmsmat.benders.record import Answer, Record, Screen
from gmsmat.benders.recourse import LocalLanes, combine
from gmsmat.benders.whole import solve_whole
from gmsmat.matrix import TwoStage, stack
from gmsmat.matrix.restriction import relaxed, rounded
from gmsmat.progress import ProgressCallback


def solve(form: TwoStage, *, solver: str | Adapter = "highs", gap: float = 1e-3, time_limit: float | None = None, progress: ProgressCallback | None = None) -> Answer:
    record = Record(gap, Deadline(time_limit), progress)
    decompose(form, find_adapter(solver), record)
    return record.answer()


def decompose(form: TwoStage, adapter: Adapter, record: Record, *, screen: Screen | None = None, core: Floats | None = None, classic: bool = False, seed: int = 0) -> None:
    layout = Layout.of(form, blocks=not classic)
    master = Master(form, layout)
    deadline = record.deadline
    with ThreadPoolExecutor(2) as threads:
        lanes = LocalLanes(form, layout, adapter, threads, 2)
        try:
            x = np.clip(0, form.first.col_lower, form.first.col_upper) if core is None else core
            ev = combine(form, layout, lanes.evaluate(x, False, False, deadline))
            master.add(ev.optimality); master.add(ev.feasibility)
            lp = adapter(relaxed(master.model()))
            for k in range(0 if classic else 12):
                s = lp.solve(deadline)
                if s.values is None:
                    break
                record.prove(s.objective)
                ev = combine(form, layout, lanes.evaluate(s.values[:master.size], k > 6, False, deadline))
                lp.add_rows(master.add(ev.optimality, s.values)); lp.add_rows(master.add(ev.feasibility, s.values))
                record.count()
            while not record.finished:
                model = master.model()
                s = adapter(model).solve(deadline, Search(gap=record.gap / 2, seed=seed))
                if s.status == "unbounded":
                    raise Unbounded
                record.prove(math.inf if s.status == "infeasible" else s.bound)
                if s.values is None:
                    break
                point = rounded(model, s.values)
                x = point[:master.size]
                if screen and master.add(screen(x)).size:
                    continue
                ev = combine(form, layout, lanes.evaluate(x, True, True, deadline))
                new = master.add(ev.optimality, point).size + master.add(ev.feasibility, point).size
                if not ev.infeasible.any():
                    record.offer(form.first.objective(x) + ev.cost.sum(), x, ev.values)
                record.count()
                if not classic:
                    new += master.embed(ev.tied | ev.infeasible, np.ones(form.recourse.num_rows, dtype=bool))
                if not new and not record.finished:
                    raise Unbounded
        except Stopped:
            pass
        except Unbounded:
            record.first = None; record.objective = math.inf
            solve_whole(stack(form), adapter, record, screen, seed)
            if record.first is not None:
                record.first, record.recourse = record.first[:master.size], record.first[master.size:].reshape(len(form.scenarios), -1)
