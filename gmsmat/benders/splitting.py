"""Branching on the leading decisions with the master's warm LP.

Much of the LP's gap comes from spreading these choices. A MIP solver finds that out slowly, among
thousands of local decisions, but it is quick on a part in which each choice is nearly made.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from gmsmat.arrays import Bools
from gmsmat.benders.state import State
from gmsmat.matrix import ABSENT
from gmsmat.matrix.restriction import propagated, relaxed

# A choice is nearly made when less than this share of it lies to one side of any block.
_NEARLY_MADE = 0.15
# After this many LPs, the parts go to the MIP solver as they are.
_MOST_SPLITS = 200


@dataclass(frozen=True, order=True)
class Part:
    """The master without the ``excluded`` choices, which are marked as (item, block)."""

    bound: float
    excluded: Bools = field(compare=False)


class Parts:
    """The master as disjoint parts, of which the one with the lowest bound comes next."""

    def __init__(self, state: State, *, split: bool) -> None:
        self._state, leading = state, state.guide.leading
        self._open = [Part(state.record.bound, leading == ABSENT)]
        self._closed = math.inf
        self._splits = _MOST_SPLITS if split and len(leading) else 0
        self._solver = (
            state.adapter(relaxed(propagated(state.master.model()))) if self._splits else None
        )

    @property
    def bound(self) -> float:
        """The lowest bound of all parts but the one that is taken."""
        return min(self._closed, self._open[0].bound if self._open else math.inf)

    def close(self, bound: float) -> None:
        self._closed = min(self._closed, bound)

    def take(self) -> Part | None:
        """The next part for the MIP solver; None when the gap is closed or no part is left."""
        while True:
            self._state.prove(self.bound)
            if self._state.record.finished or not self._open:
                return None
            part = heapq.heappop(self._open)
            if not self._splits:
                return part
            self._splits -= 1
            if ready := self._split(part):
                return ready

    def _split(self, part: Part) -> Part | None:
        """Close a part, or halve the choice that is most spread, or return the part narrowed."""
        assert self._solver
        state, leading, base = self._state, self._state.guide.leading, self._state.master.base
        cols = np.sort(leading[leading != ABSENT])
        upper = np.where(np.isin(cols, leading[part.excluded]), 0.0, base.col_upper[cols])
        self._solver.set_col_bounds(cols, base.col_lower[cols], upper)
        found = state.solve_lp(self._solver)
        if found.status == "unbounded":
            return part
        if found.values is None or found.col_duals is None or found.bound >= state.record.target:
            self.close(found.objective)
            return None
        share = np.where(part.excluded, 0.0, found.values[leading])
        if_chosen = found.objective + found.col_duals[leading]
        hopeless = ~part.excluded & (share == 0) & (if_chosen >= state.record.target)
        self.close(if_chosen[hopeless].min(initial=math.inf))
        excluded, before = part.excluded | hopeless, share.cumsum(axis=1)
        spread = np.minimum(before, 1 - before)
        if spread.max() < _NEARLY_MADE:
            return Part(found.objective, excluded)
        item = spread.max(axis=1).argmax()
        middle = np.median(np.flatnonzero(spread[item] == spread[item].max()))
        late = np.arange(leading.shape[1]) > middle
        for side in (late, ~late):
            narrower = excluded | np.outer(np.arange(len(leading)) == item, side)
            heapq.heappush(self._open, Part(found.objective, narrower))
        return None
