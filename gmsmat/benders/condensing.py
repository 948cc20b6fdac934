"""A few mean scenarios, which give cuts that hold for the many that they are the means of.

A block's cost is convex in its bounds, so the mean of some scenarios costs no more than they do on
average. Without the linking rows, each block may group the scenarios in its own way.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats
from gmsmat.benders.layout import Layout
from gmsmat.matrix import BOUNDS, TwoStage, Variation


def with_means(form: TwoStage, layout: Layout, count: int) -> TwoStage:
    """The form with ``count`` equally likely mean scenarios after its own, for Subproblems only."""
    variations = [form.variations[name] for name in BOUNDS]
    owners = (layout.row_block, layout.row_block, layout.col_block, layout.col_block)
    block = np.concatenate(
        [owner[v.positions] for owner, v in zip(owners, variations, strict=True)]
    )
    values, means = np.hstack([v.values for v in variations]), np.empty((count, len(block)))
    for number in np.unique(block):
        own = values[:, block == number]
        means[:, block == number] = _slices(_order(own), form.probability, count) @ own
    parts = np.split(means, np.cumsum([len(v.positions) for v in variations[:-1]]), axis=1)
    return replace(
        form,
        probability=np.append(form.probability, np.full(count, 1 / count)),
        variations={
            name: Variation(v.positions, np.vstack([v.values, part]))
            for name, v, part in zip(BOUNDS, variations, parts, strict=True)
        },
    )


def mean_scenario(form: TwoStage) -> TwoStage:
    """The form with the mean of its scenarios in place of them. It costs no more than they do."""
    likely, bounds = form.probability > 0, {}
    for name in BOUNDS:
        positions, values = form.variations[name]
        bounds[name] = getattr(form.recourse, name).copy()
        bounds[name][positions] = form.probability[likely] @ values[likely]
    return TwoStage.from_arrays(form.first, form.recourse, form.technology, [1.0], **bounds)


def _order(values: Floats) -> Floats:
    """Each scenario's place along about the direction in which they differ most."""
    finite = np.nan_to_num(values, posinf=0, neginf=0)
    spread = finite - finite.mean(axis=0)
    return spread @ (spread.T @ (spread @ spread[np.abs(spread).sum(axis=1).argmax()]))


def _slices(place: Floats, probability: Floats, count: int) -> sparse.csr_array:
    """(slice, scenario): the weights that cut the ordered scenarios into equally likely slices."""
    order = np.argsort(place, kind="stable")
    reached = np.append(0, probability[order].cumsum()) * count
    weights = np.empty((count, len(place)))
    weights[:, order] = np.diff((reached - np.arange(count)[:, None]).clip(0, 1))
    return sparse.csr_array(weights / weights.sum(axis=1, keepdims=True))
