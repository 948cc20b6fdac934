"""A case posed for one of the methods, and the choice among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats
from gmsmat.benders.driver import decompose
from gmsmat.benders.guide import Guide
from gmsmat.benders.record import Answer, Record, Screen
from gmsmat.benders.whole import completed, solve_whole
from gmsmat.errors import CaseError
from gmsmat.formulation import build, formulate
from gmsmat.formulation.nadir import nadir_cuts
from gmsmat.formulation.network import quickest_form
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import limits_at
from gmsmat.matrix import ABSENT, Model, TwoStage, split
from gmsmat.matrix.restriction import propagated
from gmsmat.options import METHODS, require_choice
from gmsmat.parallel import Pool

# Up to this many unit-hours over all scenarios, one call of the solver is quicker than Benders.
_SMALL = 600
# How good a schedule the whole model starts from: one that a dive or two finds.
_OPENING_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    method: str
    form: Model | TwoStage
    # A solver can be slow to find any schedule in a large model, so a dive on this gives it one.
    opening: TwoStage | None = None

    @property
    def first(self) -> Model:
        """A model whose first columns are the first stage."""
        return self.form if isinstance(self.form, Model) else self.form.first

    def search(self, adapter: Adapter, record: Record, pool: Pool, workers: int, seed: int) -> None:
        def by_benders(form: TwoStage, record: Record, classic: bool) -> None:
            form = replace(form, first=propagated(form.first))
            search = partial(decompose, form, adapter, record, pool, workers=workers, seed=seed)
            search(guide=_guide(form.first, self._screen(form.first)), classic=classic)

        if isinstance(self.form, TwoStage):
            by_benders(self.form, record, self.method == "classic")
            return
        screen, start = self._screen(self.form), None
        if self.opening:
            record.enter("first schedule")
            early = Record(_OPENING_GAP, record.deadline, None)
            by_benders(self.opening, early, classic=False)
            if early.first is not None:
                record.offer(early.objective, early.first, early.recourse)
                start = completed(self.form, adapter, record.deadline, screen, early.first)
        solve_whole(self.form, adapter, record, screen, seed, start)

    def _screen(self, model: Model) -> Screen | None:
        """The exact nadir formula, as a test of a point over the model's columns."""
        limits = limits_at(self.case.frequency, model.meta["security"])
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


def pose(
    case: Case,
    method: str,
    model: Model | None,
    *,
    security: str,
    nadir: str,
    fix: Mapping[str, int] | None,
) -> Problem:
    """Build the form that the method needs, or derive it from the caller's ``model``."""
    require_choice("method", method, METHODS)
    chosen = quickest_method(case) if method == "auto" else method
    if model is None:
        options: dict[str, Any] = {"security": security, "nadir": nadir, "fix": fix}
        stages = partial(formulate, case, network=quickest_form(case, whole=False), **options)
        if chosen != "extensive":
            return Problem(case, chosen, stages())
        whole = build(case, network=quickest_form(case, whole=True), **options)
        return Problem(case, chosen, whole, stages() if quickest_method(case) != chosen else None)
    _check_model(case, model, security=security, nadir=nadir, fix=fix)
    if chosen != "extensive":
        try:
            return Problem(case, chosen, split(model))
        except CaseError:
            if method != "auto":
                raise
    return Problem(case, "extensive", model)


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


def _check_model(
    case: Case, model: Model, *, security: str, nadir: str, fix: Mapping[str, int] | None
) -> None:
    labels = (case.scenarios.name, case.units.name, tuple(case.hours))
    built = isinstance(model, Model) and "security" in model.meta and "output" in model.cols
    if not built or tuple(model.cols.axes("output").values()) != labels:
        raise CaseError("model is not one of this case: start from gmsmat.build(case)")
    differing = (
        security not in ("full", model.meta["security"]),
        nadir not in ("auto", model.meta["nadir"]),
        bool(fix),
    )
    if any(differing):
        raise CaseError("model has its own security, nadir and fix: give them to gmsmat.build")
