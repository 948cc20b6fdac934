"""The recourse problem's rows, sorted by the part that they play in the decomposition."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.matrix import TwoStage


@dataclass(frozen=True, eq=False)
class Layout:
    """Blocks, such as hours, are numbered from 0.

    A row that spans blocks is *linking*, and counts to its first.

    Once x is fixed, a row with a single recourse column is just a bound on it; these are *simple*.
    """

    num_blocks: int
    col_block: Ints
    row_block: Ints
    linking: Bools
    simple: Bools
    lazy: Bools
    touches: sparse.csr_array  # (row, block), nonzero where a linking row has a column

    @classmethod
    def of(cls, form: TwoStage, *, blocks: bool = True) -> "Layout":
        """Without ``blocks`` the labels are ignored, and the whole recourse is one block."""
        recourse = form.recourse
        labels = recourse.col_block * blocks
        # Columns without a label share a block after the last.
        col_block = np.where(labels < 0, labels.max(initial=-1) + 1, labels)
        count = int(col_block.max(initial=0)) + 1
        lengths = np.diff(recourse.A.indptr)
        entries = (np.ones(recourse.A.nnz), col_block[recourse.A.indices], recourse.A.indptr)
        touches = sparse.csr_array(entries, shape=(recourse.num_rows, count), copy=True)
        touches.sum_duplicates()
        linking = np.diff(touches.indptr) > 1
        row_block = np.append(touches.indices, 0)[touches.indptr[:-1]]
        simple = (lengths == 1) & (abs(recourse.A).sum(axis=1) > 0) & ~recourse.row_lazy
        lazy = (recourse.row_lazy & blocks) | linking
        touches = sparse.csr_array(sparse.diags_array(1.0 * linking) @ touches)
        return cls(count, col_block, row_block, linking, simple, lazy, touches)

    def row_sums(self, values: Floats) -> Floats:
        return np.bincount(self.row_block, values, self.num_blocks).astype(float)

    def col_sums(self, values: Floats) -> Floats:
        return np.bincount(self.col_block, values, self.num_blocks).astype(float)

    def rows_within(self, blocks: Bools) -> Bools:
        """The rows that have no column outside these blocks."""
        return blocks[self.row_block] & (self.touches @ ~blocks == 0)

    def groups(self, active: Bools) -> Ints:
        """Number the groups of blocks that the ``active`` rows tie together; one entry a block."""
        ties = self.touches[np.flatnonzero(active & self.linking)]
        return connected_components(ties.T @ ties, directed=False)[1]
