"""The master as a MIP, solved again and again until the gap is closed."""

import math

import numpy as np

from gmsmat.adapters import Search, Solution
from gmsmat.benders.elastic import CutsFail
from gmsmat.benders.lane import Depth
from gmsmat.benders.state import NUDGE, State
from gmsmat.matrix.restriction import rounded
from gmsmat.progress import Stopped

# The master is solved to this share of the gap, which leaves the rest for the error of its cuts.
_GAP_SHARE = 0.8


def branch(state: State, *, classic: bool) -> None:
    """Each solve gives a bound and a point, and the point gives cuts or embeds its blocks."""
    record, master = state.record, state.master
    gap = _GAP_SHARE * record.gap

    def watch(found: Solution) -> bool:
        record.prove(found.bound)
        return record.finished

    while not record.finished:
        if not classic:
            master.embed_ties()
        model = master.model()
        start = record.first
        start = None if start is None else np.pad(start, (0, model.num_cols - master.size))
        search = Search(gap=gap, start=start, seed=state.seed, watch=watch)
        found = state.adapter(model).solve(record.deadline, search)
        if found.status == "unbounded":
            raise CutsFail
        state.prove(math.inf if found.status == "infeasible" else found.bound)
        if record.finished:
            break
        if found.values is None:
            raise Stopped
        point = rounded(model, found.values)
        candidate = state.examine(point)
        state.prove(record.bound)
        record.count()
        news = candidate.misjudged.any()
        if not classic and not record.finished:
            state.cut_near(point, NUDGE, Depth.BLOCKS)
            news |= master.embed(candidate.misjudged | candidate.faulty)
        if not news and not record.finished:
            if gap == 0:
                raise CutsFail
            gap = 0.0
