"""The editing half of the solver protocol, for solvers that take a whole model at each solve."""

from dataclasses import replace
from typing import Any

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.matrix import ABSENT, Model, Rows
from gmsmat.matrix.restriction import with_rows


class EditableModel:
    """Keeps ``self.model`` up to date with every edit. A subclass adds ``solve``."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def add_rows(self, rows: Rows) -> None:
        self.model = with_rows(self.model, rows)

    def add_cols(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        model, more = self.model, (0, len(cost))
        self.model = replace(
            model,
            A=Rows.join([model.constraints], model.num_cols + len(cost)).A,
            cost=np.append(model.cost, cost),
            col_lower=np.append(model.col_lower, lower),
            col_upper=np.append(model.col_upper, upper),
            integrality=np.pad(model.integrality, more),
            col_block=np.pad(model.col_block, more, constant_values=ABSENT),
        )

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._set(rows, row_lower=lower, row_upper=upper)

    def set_col_bounds(self, cols: Ints, lower: Floats, upper: Floats) -> None:
        self._set(cols, col_lower=lower, col_upper=upper)

    def set_cost(self, cols: Ints, cost: Floats) -> None:
        self._set(cols, cost=cost)

    def _set(self, positions: Ints, **changes: Floats) -> None:
        arrays: dict[str, Any] = {name: getattr(self.model, name).copy() for name in changes}
        for name, values in changes.items():
            arrays[name][positions] = values
        self.model = replace(self.model, **arrays)
