"""The expected cost of a first-stage point, and the cuts that it yields."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gmsmat.adapters import Adapter
from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.benders.condensing import condensed
from gmsmat.benders.layout import Layout
from gmsmat.benders.subproblems import Subproblems, Totals, deepest, group_cuts
from gmsmat.matrix import Rows, TwoStage
from gmsmat.parallel import Pool, Team

# With more scenarios than this, rough cuts come from a few means. Up to it, only the very first do.
MANY_SCENARIOS = 10
_MEANS = 6
# There is one extreme for this many scenarios, so that trying them costs little beside a full test.
_FOR_EACH_EXTREME, _MOST_EXTREMES = 16, 24


def hire_team(pool: Pool, form: TwoStage, layout: Layout, adapter: Adapter, core: Floats) -> Team:
    """Share the scenarios out among the workers. Their sums are added in order, so that the result
    does not depend on which of them finishes first."""
    count, size = len(form.scenarios), min(pool.size, len(form.scenarios))
    means = _MEANS if count > MANY_SCENARIOS else min(count, 2)
    extremes = min(count // _FOR_EACH_EXTREME, _MOST_EXTREMES)
    kinds = np.split(np.arange(count + means + extremes), [count, count + means])
    runs = (np.array_split(kind, size) for kind in kinds)
    common = (condensed(form, layout, means, extremes), layout, adapter, core)
    return pool.hire(_member, common, list(zip(*runs, strict=True)))


def _member(
    common: tuple[TwoStage, Layout, Adapter, Floats], share: tuple[Ints, Ints, Ints]
) -> Subproblems:
    return Subproblems(*common, *share)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Cuts span the master's columns: x, then one expected cost for each block."""

    cost: Floats  # (block,)
    infeasible: Bools  # (block,)
    binding: Bools  # (row,): where any scenario has a nonzero dual
    optimality: Rows
    feasibility: Rows
    values: Floats | None  # (scenario, column)


def combine(form: TwoStage, layout: Layout, totals: list[Totals]) -> Evaluation:
    """One optimality cut for each group of blocks that binding rows tie together."""
    count = layout.num_blocks
    binding = np.any([total.active for total in totals], axis=0)
    group = layout.groups(binding)
    duals = np.sum([total.duals for total in totals], axis=0)
    constant = np.sum([total.constant for total in totals], axis=0)
    cuts = group_cuts(form, layout, group, duals, constant)
    members = sparse.eye_array(cuts.size, format="csr")[group].T
    feasibility = [cut for _, _, cut in deepest([b for total in totals for b in total.feasibility])]
    kept = [total.values for total in totals if total.values is not None]
    return Evaluation(
        cost=np.sum([total.cost for total in totals], axis=0),
        infeasible=np.any([total.infeasible for total in totals], axis=0),
        binding=binding,
        optimality=cuts._replace(A=sparse.hstack([cuts.A, members], format="csr")),
        feasibility=Rows.join(feasibility, form.first.num_cols + count),
        values=np.vstack(kept) if kept else None,
    )
