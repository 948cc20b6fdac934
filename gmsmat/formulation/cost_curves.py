"""Convex production costs, as segments of output that fill from the cheapest."""

import numpy as np

from gmsmat.arrays import Ints
from gmsmat.formulation.output import add_ceiling
from gmsmat.formulation.terms import Commitment, by_unit
from gmsmat.inputs.case import Case
from gmsmat.matrix import Builder


def add_cost_curves(builder: Builder, case: Case, state: Commitment, output: Ints) -> None:
    """Split the output above p_min into segments, each within its width and priced at its slope."""
    curves, units = case.cost_curves, case.units
    first = np.diff(curves.unit, prepend=-1) != 0
    builder.add_cost(curves.cost[first, None], state.on[curves.unit[first]])

    end = np.flatnonzero(~first & (np.diff(curves.output, prepend=0.0) > 0))
    unit, base = curves.unit[end], curves.output[end - 1]
    width = curves.output[end] - base
    slope = (curves.cost[end] - curves.cost[end - 1]) / width
    number = end - np.searchsorted(curves.unit, unit)
    labels = [f"{units.name[i]}:{k}" for i, k in zip(unit, number, strict=True)]
    axes = {"segment": labels, "hour": case.hours}
    segment = builder.add_cols("segment", axes, upper=width[:, None], cost=slope[:, None])

    rows = builder.add_rows("segment_limit", axes, upper=0)
    builder.add_terms(rows, 1, segment)
    add_ceiling(builder, case, rows, state, width, base, unit)

    curved = np.isin(np.arange(len(units)), unit)[:, None]
    rows = builder.add_rows("segment_sum", by_unit(case), lower=0, upper=0, where=curved)
    builder.add_terms(rows, 1, output)
    builder.add_terms(rows, -units.p_min[:, None], state.on)
    builder.add_terms(rows[unit], -1, segment)
