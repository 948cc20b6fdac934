"""What a caller may know about its problem beyond the matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gmsmat.arrays import Floats, Ints
from gmsmat.benders.incumbent import Screen
from gmsmat.matrix import ABSENT, Model


@dataclass(frozen=True, eq=False)
class Guide:
    """All but ``screen`` only steers the search, and never changes its optimum.

    The decisions, from which the other integer columns follow, are (item, block) index maps.
    ``local`` ones are many, and each matters mostly in its own block. Each item of ``leading`` is a
    choice of exactly one block, which shapes the whole plan; the whole columns in its row of
    ``followers`` depend on that choice alone.

    ``core`` is a first-stage point that leaves the recourse much room and spreads each choice over
    its blocks. It need not be feasible.
    """

    local: Ints
    leading: Ints
    followers: Ints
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
        core = np.clip(middle / 2, first.col_lower, first.col_upper)
        return cls(decisions, decisions[:0], decisions[:0], core)

    @property
    def decisions(self) -> Ints:
        """All decisions in one (item, block) map."""
        return np.vstack([self.leading, self.local])


def nearby_max(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """The largest of some values, none negative, within ``reach`` blocks along the last axis."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)])
    return sliding_window_view(padded, 2 * reach + 1, axis=-1).max(axis=-1)
