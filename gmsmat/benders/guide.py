"""What a caller may know about its problem beyond the matrices."""

from dataclasses import dataclass

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.benders.record import Screen
from gmsmat.matrix import ABSENT, Model


@dataclass(frozen=True, eq=False)
class Guide:
    """``decisions`` and ``core`` steer the search, and never change its optimum.

    ``decisions`` are the integer columns from which the others follow, as (item, block) index maps.
    The last map holds the many local ones; those before it hold the few that shape a whole plan.
    ``core`` is a first-stage point that leaves the recourse much room. It need not be feasible.
    """

    decisions: tuple[Ints, ...]
    core: Floats
    screen: Screen | None = None

    @classmethod
    def of(cls, first: Model, num_blocks: int) -> "Guide":
        """Take each block's k-th integer column for one item, and the middle of the bounds."""
        cols = np.flatnonzero(first.integrality)
        block = first.col_block[cols].clip(0, num_blocks - 1)
        order = np.argsort(block, kind="stable")
        cols, block = cols[order], block[order]
        item = np.arange(len(cols)) - np.searchsorted(block, block)
        decisions = np.full((item.max(initial=0) + 1, num_blocks), ABSENT)
        decisions[item, block] = cols
        bounded = np.isfinite(first.col_lower) & np.isfinite(first.col_upper)
        middle = np.add(first.col_lower, first.col_upper, where=bounded, out=np.zeros(len(bounded)))
        return cls((decisions,), np.clip(middle / 2, first.col_lower, first.col_upper))

    @property
    def grid(self) -> Ints:
        """All decisions in one (item, block) map."""
        return np.vstack(self.decisions)
