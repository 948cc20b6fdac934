"""A model whose system-wide rows may be broken at a price.

Fixing decisions by a rough LP can leave an hour a few MW short. With these slacks the restricted
model still has a solution, and that solution shows in which hours to free more decisions.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gmsmat.arrays import Bools, Floats
from gmsmat.matrix import Model
from gmsmat.matrix.restriction import TOLERANCE

# A row within one block that has more entries than this is taken to bind many items together.
_WIDE = 30
# Breaking a row by 1 costs this many times the dearest column, which is above any likely dual.
_PENALTY = 10.0


@dataclass(frozen=True, eq=False)
class Slackened:
    """``model`` has the original's ``size`` columns, and then the slacks."""

    model: Model
    size: int

    @classmethod
    def of(cls, model: Model) -> "Slackened":
        wide = np.flatnonzero(np.diff(model.A.indptr) > _WIDE)
        terms = model.A[wide]
        blocks, begins = model.col_block[terms.indices], terms.indptr[:-1]
        first, last = (pick.reduceat(blocks, begins) for pick in (np.minimum, np.maximum))
        sides = [
            (first == last) & np.isfinite(side[wide]) for side in (model.row_lower, model.row_upper)
        ]
        place = np.concatenate([np.flatnonzero(has) for has in sides])
        count, signs = len(place), np.repeat([1.0, -1.0], [has.sum() for has in sides])
        slacks = sparse.csr_array((signs, (wide[place], np.arange(count))), (model.num_rows, count))
        penalty = _PENALTY * (np.abs(model.cost).max(initial=0) or 1.0)
        more = (0, count)
        wider = replace(
            model,
            A=sparse.hstack([model.A, slacks], format="csr"),
            cost=np.pad(model.cost, more, constant_values=penalty),
            col_lower=np.pad(model.col_lower, more),
            col_upper=np.pad(model.col_upper, more, constant_values=np.inf),
            integrality=np.pad(model.integrality, more),
            col_block=np.append(model.col_block, first[place]),
        )
        return cls(wider, model.num_cols)

    def lift(self, point: Floats) -> Floats:
        """A point of the original model, with the slacks that it needs."""
        values = np.pad(point, (0, self.model.num_cols - self.size))
        slacks = self.model.A[:, self.size :].tocoo()
        activity = (self.model.A @ values)[slacks.row]
        side = np.where(
            slacks.data > 0, self.model.row_lower[slacks.row], self.model.row_upper[slacks.row]
        )
        needed = slacks.data * (side - activity)
        values[self.size + slacks.col] = np.where(needed > 10 * TOLERANCE, needed, 0.0)
        return values

    def faulty(self, point: Floats, num_blocks: int) -> Bools:
        """The blocks in which a point of the original model needs a slack."""
        blocks = self.model.col_block[self.size :][self.lift(point)[self.size :] > 0]
        return np.isin(np.arange(num_blocks), blocks.clip(0, num_blocks - 1))
