"""A few made-up scenarios, which give cuts that hold for the many that they are made of.

A block's cost is convex in its bounds, so the *mean* of some scenarios costs no more than they do
on average. Without the linking rows, each block may group the scenarios in its own way. It may also
take its bounds from a scenario of its own choice, so one *extreme* can be hard for every block.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats, Ints
from gmsmat.benders.layout import Layout
from gmsmat.matrix import BOUNDS, TwoStage, Variation

# Random directions in which a block's outermost scenarios are looked for.
_DIRECTIONS = 128


def condensed(form: TwoStage, layout: Layout, means: int, extremes: int) -> TwoStage:
    """The form with further scenarios after its own, for Subproblems only: so many equally likely
    ``means``, and then so many ``extremes``, which have no probability."""
    variations = [form.variations[name] for name in BOUNDS]
    owners = (layout.row_block, layout.row_block, layout.col_block, layout.col_block)
    block = np.concatenate(
        [owner[v.positions] for owner, v in zip(owners, variations, strict=True)]
    )
    values = np.hstack([v.values for v in variations])
    made = np.empty((means + extremes, len(block)))
    for number in np.unique(block):
        own = values[:, block == number]
        finite = np.nan_to_num(own, posinf=0, neginf=0)
        spread = finite - finite.mean(axis=0)
        made[:means, block == number] = _slices(_order(spread), form.probability, means) @ own
        if extremes:
            made[means:, block == number] = own[_outermost(spread)[:extremes]]
    parts = np.split(made, np.cumsum([len(v.positions) for v in variations[:-1]]), axis=1)
    return replace(
        form,
        probability=np.append(form.probability, np.repeat([1 / means, 0.0], [means, extremes])),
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


def _order(spread: Floats) -> Floats:
    """Each scenario's place along about the direction in which they differ most."""
    return spread @ (spread.T @ (spread @ spread[np.abs(spread).sum(axis=1).argmax()]))


def _outermost(spread: Floats) -> Ints:
    """The scenarios, by how often each is the worst for a row of random weights."""
    weights = np.random.default_rng(0).normal(size=(_DIRECTIONS, spread.shape[1]))
    worst = (weights @ spread.T).argmax(axis=1)
    return np.argsort(-np.bincount(worst, minlength=len(spread)), kind="stable")


def _slices(place: Floats, probability: Floats, count: int) -> sparse.csr_array:
    """(slice, scenario): the weights that cut the ordered scenarios into equally likely slices."""
    order = np.argsort(place, kind="stable")
    reached = np.append(0, probability[order].cumsum()) * count
    weights = np.empty((count, len(place)))
    weights[:, order] = np.diff((reached - np.arange(count)[:, None]).clip(0, 1))
    return sparse.csr_array(weights / weights.sum(axis=1, keepdims=True))
