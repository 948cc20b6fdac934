"""The master as a MIP, solved again and again until the gap is closed."""

import math

import numpy as np

from gmsmat.adapters import Search, Solution
from gmsmat.arrays import Floats
from gmsmat.benders import pricing
from gmsmat.benders.elastic import CutsFail
from gmsmat.benders.lane import Depth
from gmsmat.benders.splitting import Part, Parts
from gmsmat.benders.state import NUDGE, State
from gmsmat.matrix import ABSENT
from gmsmat.matrix.restriction import restrict, rounded
from gmsmat.progress import Stopped

# The master is solved to this share of the gap, which leaves the rest for the error of its cuts.
_GAP_SHARE = 0.8


def branch(state: State, *, classic: bool) -> None:
    """Close one part of the master after another."""
    if not classic:
        state.master.embed_ties()
    parts = Parts(state, split=not classic and not pricing.pays(state))
    while part := parts.take():
        parts.close(_close(state, part, parts.bound, classic))


def _close(state: State, part: Part, others: float, classic: bool) -> float:
    """Raise a part's bound to the target. Each solve gives a point, and the point gives cuts."""
    record, master = state.record, state.master
    gap, bound = _GAP_SHARE * record.gap, part.bound
    while True:
        found, point = _solve(state, part, others, gap)
        bound = max(bound, math.inf if found.status == "infeasible" else found.bound)
        state.prove(min(bound, others))
        if bound >= record.target:
            return bound
        if point is None:
            raise Stopped
        candidate = state.examine(point)
        record.count()
        if bound >= record.target:
            return bound
        news = candidate.misjudged.any()
        if not classic:
            state.cut_near(point, NUDGE, Depth.BLOCKS)
            news |= master.embed(candidate.misjudged | candidate.faulty)
            master.embed_ties()
        if not news:
            if gap == 0:
                raise CutsFail
            gap = 0.0


def _solve(state: State, part: Part, others: float, gap: float) -> tuple[Solution, Floats | None]:
    """One MIP on a part, ended once its bound suffices; and its point in the master's columns."""
    record, model, leading = state.record, state.master.model(), state.guide.leading
    excluded = leading[part.excluded & (leading != ABSENT)]
    rest = restrict(model, excluded, np.zeros(len(excluded)))
    if rest is None:
        return Solution("infeasible"), None
    start = None
    if record.first is not None and not record.first[excluded].any():
        start = np.pad(record.first, (0, model.num_cols - len(record.first)))[rest.free]

    def watch(found: Solution) -> bool:
        record.prove(min(found.bound, others))
        return found.bound >= record.target

    search = Search(gap=gap, start=start, seed=state.seed, watch=watch)
    found = state.adapter(rest.model).solve(record.deadline, search)
    if found.status == "unbounded":
        raise CutsFail
    return found, None if found.values is None else rounded(model, rest.expand(found.values))
