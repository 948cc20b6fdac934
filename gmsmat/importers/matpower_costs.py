"""MATPOWER's two cost models, as points."""

import numpy as np
from numpy.polynomial import Polynomial

from gmsmat.arrays import Floats
from gmsmat.importers.curves import polynomial_points
from gmsmat.importers.matpower_tables import MatrixRow

_PIECEWISE, _POLYNOMIAL = 1, 2

# Real costs are cubic at most. Far higher powers of an output would overflow.
_MOST_COEFFICIENTS = 8


def cost_points(row: MatrixRow, name: str, p_min: float, p_max: float) -> tuple[Floats, Floats]:
    """A gencost row's outputs in MW, rising, and their costs per hour."""
    model = row.number("MODEL")
    if model == _PIECEWISE:
        return _piecewise(row)
    if model != _POLYNOMIAL:
        raise row.fault(f"MODEL is {model:g}: give 1 for points, or 2 for a polynomial")
    cost = Polynomial(row.cost_data(1)[::-1] or [0]).trim()
    if len(cost) > _MOST_COEFFICIENTS:
        raise row.fault(f"the cost of {name} has degree {cost.degree()}: give it as points")
    output = polynomial_points(cost, p_min, p_max)
    if p_min < p_max and (cost.deriv(2)(output) < 0).any():
        raise row.fault(f"the cost of {name} is not convex: give one whose slope never falls")
    return output, cost(output)


def _piecewise(row: MatrixRow) -> tuple[Floats, Floats]:
    output, cost = np.unique(np.reshape(row.cost_data(2), (-1, 2)), axis=0).T
    if not len(output) or not np.diff(output).all():
        raise row.fault("the points need different outputs: give each as its MW, then its cost")
    return output, cost
