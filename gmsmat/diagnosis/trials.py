"""A part of a case as one model, in which any one rule can be broken while the others are kept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gmsmat.adapters import Adapter
from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.diagnosis.breaches import Breach
from gmsmat.diagnosis.elastic import can_keep, closest_point
from gmsmat.diagnosis.needs import Need
from gmsmat.diagnosis.probes import Probe
from gmsmat.diagnosis.rules import RULES, definitions_among
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Builder, IndexMaps, Model, TwoStage, Variation, stack
from gmsmat.matrix.restriction import relaxed
from gmsmat.progress import Deadline
from gmsmat.schedule.tolerance import typical_power

# MW. The solver's tolerances and the price of a breach suit units of about this size, so the
# powers of any other system are brought near it by a power of ten.
_USUAL_POWER = 100.0


@dataclass(frozen=True, eq=False)
class Trial:
    """A relaxation of the case, with its rows sorted into rules."""

    probe: Probe
    model: Model
    row_unit: Floats  # what 1 stands for in each row of the model, in the case's own terms
    col_unit: Floats
    definitions: Ints  # rows that only say what the columns mean, and are always kept
    rules: dict[str, Ints]
    adapter: Adapter

    def can_keep(self, rules: Sequence[str], deadline: Deadline) -> bool:
        """Whether these rules can be kept together. Raises Stopped if that stays open."""
        model = relaxed(self.model) if self.probe.linear else self.model
        return can_keep(model, self._rows(rules), self.adapter, deadline)

    def bend(self, rule: str, among: Sequence[str], deadline: Deadline) -> Breach | None:
        """Break ``rule`` least while keeping the others; None if they cannot be kept."""
        model, hard = self.model, self._rows([name for name in among if name != rule])
        found = closest_point(model, hard, self.rules[rule], self.adapter, deadline)
        if found is None:
            return None
        amounts = model.rows.gather(found.breach * self.row_unit)
        broken = {name: amount for name, amount in amounts.items() if amount.any()}
        return Breach(rule, model.cols.gather(found.values * self.col_unit), broken)

    def _rows(self, rules: Sequence[str]) -> Ints:
        return np.concatenate([self.definitions, *(self.rules[name] for name in rules)])


class Trials:
    """Makes a trial of any part of a case from its two-stage ``form``.

    A tightened form is ``defined_by`` the plain one, and its further families are left out.
    """

    def __init__(
        self,
        case: Case,
        form: TwoStage,
        needs: Sequence[Need],
        adapter: Adapter,
        defined_by: TwoStage | None = None,
    ) -> None:
        plain = defined_by or form
        self._definitions = [*definitions_among([*plain.first.rows, *plain.recourse.rows])]
        self._definitions.append("one_switch")
        self._needs = {f"need_{number}": need for number, need in enumerate(needs)}
        self._form = replace(form, first=_with_needs(form.first, case, self._needs))
        self._megawatts = 10.0 ** round(math.log10(typical_power(case) / _USUAL_POWER))
        self._adapter = adapter

    def of(self, probe: Probe) -> Trial:
        form = self._form
        model = (
            _with_link_rows(_stacked(form, [*probe.scenarios])) if probe.scenarios else form.first
        )
        searched = _searched_rows(model, probe.hours)

        def rows(families: Iterable[str]) -> Ints:
            return np.flatnonzero(_members(model.rows, families, model.num_rows) & searched)

        rules = {}
        for name, rule in RULES.items():
            own = [family for family, need in self._needs.items() if need.kind == name]
            # Once there is a dispatch its balance holds these two, and they cannot bend.
            settled = probe.scenarios and name in ("capacity", "min_output")
            if len(found := rows([*rule.families, *own])) and not settled:
                rules[name] = found

        in_megawatts = [*form.recourse.rows, *self._needs, "link_limit"]
        power_rows = _members(model.rows, in_megawatts, model.num_rows)
        power_cols = _members(model.cols, [*form.recourse.cols, "shortfall"], model.num_cols)
        row_unit, col_unit = (np.where(mw, self._megawatts, 1.0) for mw in (power_rows, power_cols))
        model = _steered(_in_units(model, row_unit, col_unit))
        definitions = rows(self._definitions)
        return Trial(probe, model, row_unit, col_unit, definitions, rules, self._adapter)


def _members(maps: IndexMaps, families: Iterable[str], count: int) -> Bools:
    """Which of ``count`` rows or columns belong to any of these families."""
    member = np.zeros(count, dtype=bool)
    for name in filter(maps.__contains__, families):
        member[maps[name][maps[name] != ABSENT]] = True
    return member


def _searched_rows(model: Model, hours: range) -> Bools:
    """The rows of these hours, those of no hour, and those on jobs alone, as a job is not confined
    to the hours that are searched."""
    by_job = [name for name in model.cols if "job" in model.cols.axes(name)]
    of_jobs, entries = _members(model.cols, by_job, model.num_cols), abs(model.A)
    searched: Bools = (entries @ of_jobs > 0) & (entries @ ~of_jobs == 0)
    for name in model.rows:
        rows = model.rows[name][..., hours] if "hour" in model.rows.axes(name) else model.rows[name]
        searched[rows[rows != ABSENT]] = True
    return searched


def _in_units(model: Model, row_unit: Floats, col_unit: Floats) -> Model:
    matrix = sparse.diags_array(1 / row_unit) @ model.A @ sparse.diags_array(col_unit)
    return replace(
        model,
        A=sparse.csr_array(matrix),
        row_lower=model.row_lower / row_unit,
        row_upper=model.row_upper / row_unit,
        col_lower=model.col_lower / col_unit,
        col_upper=model.col_upper / col_unit,
    )


def _steered(model: Model) -> Model:
    """Units that stay on meet the most rules, and keep the LP's points nearly whole."""
    cost = np.zeros(model.num_cols)
    cost[model.cols["on"]], cost[model.cols["start"]] = -1, 1
    return replace(model, cost=cost)


def _stacked(form: TwoStage, scenarios: list[int]) -> Model:
    variations = {
        bound: Variation(positions, values[scenarios])
        for bound, (positions, values) in form.variations.items()
    }
    names, weights = tuple(form.scenarios[at] for at in scenarios), form.probability[scenarios]
    return stack(replace(form, scenarios=names, probability=weights, variations=variations))


def _with_link_rows(model: Model) -> Model:
    """The links' limits as rows in place of bounds, so that they can bend."""
    if "link_flow" not in model.cols:
        return model
    flow, builder = model.cols["link_flow"], Builder(model)
    lower, upper = model.col_lower.copy(), model.col_upper.copy()
    axes = model.cols.axes("link_flow")
    builder.add_terms(
        builder.add_rows("link_limit", axes, lower=lower[flow], upper=upper[flow]), 1, flow
    )
    lower[flow], upper[flow] = -np.inf, np.inf
    return replace(builder.build(), col_lower=lower, col_upper=upper)


def _with_needs(first: Model, case: Case, needs: dict[str, Need]) -> Model:
    """Add the linear needs, which let the first stage alone show most conflicts."""
    builder = Builder(first)
    for family, need in needs.items():
        if need.curve is None:
            lower = need.needed - need.measure(np.zeros((1, case.num_hours)))
            rows = builder.add_rows(family, {"hour": case.hours}, lower=lower)
            builder.add_terms(rows, need.weight[0], first.cols["on"])
    # The rows on minimum times imply this, but they may be the ones that bend.
    rows = builder.add_rows("one_switch", first.cols.axes("on"), upper=1)
    builder.add_terms(rows, 1, first.cols["start"])
    builder.add_terms(rows, 1, first.cols["stop"])
    return builder.build()
