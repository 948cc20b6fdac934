"""The rules that a window's linear rows only approximate, tested on its solutions."""

import math

from gmsmat.arrays import Floats
from gmsmat.formulation import ModelOptions
from gmsmat.formulation.nadir import nadir_cuts
from gmsmat.inputs.security import limits_at
from gmsmat.matrix import Model, Rows
from gmsmat.search.rolling.window import Window


def commitment_cuts(window: Window, options: ModelOptions, model: Model, values: Floats) -> Rows:
    """Rows over the first stage that exclude the kept hours in which a commitment is insecure."""
    limits = limits_at(window.case.frequency, options.security)
    if math.isinf(limits.nadir_max):
        return Rows.join([], model.num_cols)
    cuts = nadir_cuts(window.case, limits, model, values)
    kept = (model.col_block >= window.kept.start) & (model.col_block < window.kept.stop)
    return cuts.take((abs(cuts.A) @ ~kept == 0).nonzero()[0])
