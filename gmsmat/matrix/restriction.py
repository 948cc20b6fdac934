"""Models derived from a model: with more rows, relaxed, or with columns fixed and taken out."""

from dataclasses import replace

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.matrix.model import Model, Rows


def with_rows(model: Model, *added: Rows) -> Model:
    """Append unlabelled rows, which may span only the model's first columns."""
    rows = Rows.join([model.constraints, *added], model.num_cols)
    lazy = np.pad(model.row_lazy, (0, rows.size - model.num_rows))
    return replace(model, A=rows.A, row_lower=rows.lower, row_upper=rows.upper, row_lazy=lazy)


def relaxed(model: Model) -> Model:
    return replace(model, integrality=np.zeros_like(model.integrality))


def rounded(model: Model, values: Floats) -> Floats:
    """A solver's point with its integers exactly whole."""
    return np.where(model.integrality > 0, np.round(values), values)


def without_fixed(model: Model, fixed: Bools, values: Floats) -> tuple[Model, Ints]:
    """The model that remains once the ``fixed`` columns take their ``values``, and its columns.

    Rows that are left without a column are dropped unchecked.
    """
    free, settled = np.flatnonzero(~fixed), np.where(fixed, values, 0.0)
    matrix, shift = model.A[:, free], model.A @ settled
    rows = np.flatnonzero(np.diff(matrix.indptr))
    rest = Model(
        A=matrix[rows],
        row_lower=(model.row_lower - shift)[rows],
        row_upper=(model.row_upper - shift)[rows],
        col_lower=model.col_lower[free],
        col_upper=model.col_upper[free],
        cost=model.cost[free],
        offset=model.objective(settled),
        integrality=model.integrality[free],
        col_block=model.col_block[free],
        row_lazy=model.row_lazy[rows],
    )
    return rest, free
