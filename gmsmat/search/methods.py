"""A case posed for one of the methods, and the choice among them."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.benders.driver import decompose
from gmsmat.benders.guide import Guide
from gmsmat.benders.incumbent import Answer, Incumbent, Screen
from gmsmat.benders.whole import completed, solve_whole
from gmsmat.errors import CaseError
from gmsmat.formulation import ModelOptions, formulate, formulate_whole
from gmsmat.formulation.nadir import nadir_cuts
from gmsmat.formulation.network import quickest_form
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import limits_at
from gmsmat.matrix import ABSENT, Model, TwoStage, split
from gmsmat.matrix.restriction import propagated
from gmsmat.parallel import Pool
from gmsmat.search.choices import SearchOptions

# Up to this many unit-hours over all scenarios, one call of the solver is quicker than Benders.
_SMALL = 600
# How good a schedule the whole model starts from: one that a dive or two finds.
_OPENING_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    options: ModelOptions
    method: str
    form: Model | TwoStage
    # A solver can be slow to find any schedule in a large model, so a dive on this gives it one.
    opening: TwoStage | None = None

    @property
    def first(self) -> Model:
        """A model whose first columns are the first stage."""
        return self.form if isinstance(self.form, Model) else self.form.first

    def search(self, search: SearchOptions, incumbent: Incumbent, pool: Pool) -> None:
        """Search until the gap is closed or the deadline expires."""
        adapter, workers, seed = search.adapter, search.workers, search.seed

        def by_benders(form: TwoStage, incumbent: Incumbent, classic: bool) -> None:
            form = replace(form, first=propagated(form.first))
            run = partial(decompose, form, adapter, incumbent, pool, workers=workers, seed=seed)
            run(guide=_guide(form.first, self._screen(form.first)), classic=classic)

        if isinstance(self.form, TwoStage):
            by_benders(self.form, incumbent, self.method == "classic")
            return
        screen, start = self._screen(self.form), None
        if self.opening:
            incumbent.enter("first schedule")
            early = Incumbent(_OPENING_GAP, incumbent.deadline, None)
            by_benders(self.opening, early, classic=False)
            if early.first is not None:
                incumbent.offer(early.objective, early.first, early.recourse)
                start = completed(self.form, adapter, incumbent.deadline, screen, early.first)
        solve_whole(self.form, adapter, incumbent, screen, seed, start)

    def _screen(self, model: Model) -> Screen | None:
        """The exact nadir formula, as a test of a point over the model's columns."""
        limits = limits_at(self.case.frequency, self.options.security)
        if math.isinf(limits.nadir_max):
            return None
        return partial(nadir_cuts, self.case, limits, model)

    def gather(self, answer: Answer) -> dict[str, Floats]:
        """The answer's column values, by family."""
        assert answer.first is not None
        if answer.recourse is None:
            return self.first.cols.gather(answer.first)
        stages = self.opening or self.form
        assert isinstance(stages, TwoStage)
        return stages.gather(answer.first, answer.recourse)


def pose(case: Case, options: ModelOptions, method: str, model: Model | None = None) -> Problem:
    """Build the form that the method needs, or derive it from the caller's ``model``."""
    chosen = quickest_method(case) if method == "auto" else method
    if model is None:
        by_stages = replace(options, network=quickest_form(case, whole=False))
        if chosen != "extensive":
            return Problem(case, options, chosen, formulate(case, by_stages))
        whole = formulate_whole(case, replace(options, network=quickest_form(case, whole=True)))
        opening = formulate(case, by_stages) if quickest_method(case) != chosen else None
        return Problem(case, options, chosen, whole, opening)
    if chosen != "extensive":
        try:
            return Problem(case, options, chosen, split(model))
        except CaseError:
            if method != "auto":
                raise
    return Problem(case, options, "extensive", model)


def quickest_method(case: Case) -> str:
    """The method that "auto" stands for."""
    size = len(case.units) * case.num_hours * len(case.scenarios)
    return "extensive" if size <= max(_SMALL, len(case.units)) else "benders"


def _guide(first: Model, screen: Screen | None) -> Guide:
    """Jobs lead. At the core every unit is on, and each job is spread evenly over its starts."""
    on, starts, begun = (first.cols[name] for name in ("on", "job_start", "job_begun"))
    permitted = starts != ABSENT
    likely = permitted & (first.col_upper[starts] > 0)
    likely = np.where(likely.any(axis=1, keepdims=True), likely, permitted)
    spread = likely / likely.sum(axis=1, keepdims=True)
    core = np.clip(0.0, first.col_lower, first.col_upper)
    core[on], core[starts[permitted]] = 1, spread[permitted]
    core[begun] = spread.cumsum(axis=1).clip(0, 1)
    return Guide(on, starts, begun, core, screen)
