"""The search for the rule that cannot be kept together with those before it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats, Ints
from gmsmat.formulation.implied import net_load
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Builder, Model, TwoStage, Variation, stack
from gmsmat.progress import Deadline, Stopped
from gmsmat.studies.diagnosis.elastic import closest_point
from gmsmat.studies.diagnosis.needs import Need

# The families of rows in each rule, beside those of its needs. A conflict is laid on the last of
# its rules, so they run from what a planner takes as given to what is asked on top of that.
RULES = {
    "window": ("off_for_job",),
    "order": ("job_order",),
    "group": ("job_group",),
    "crew": ("crew",),
    "must_run": ("must_run",),
    "capacity": (),
    "min_output": (),
    "min_down": ("min_down",),
    "min_up": ("min_up",),
    "rocof": (),
    "nadir": ("nadir",),
    "spinning": ("spinning_reserve",),
    "qss": ("qss",),
    "line": ("line_limit",),
    "ramp": ("ramp_up", "ramp_down", "ramp_up_output", "ramp_down_output", "capacity_before_stop"),
}
# Rows that only say what the columns mean. Those that serve the cost are left out altogether.
_DEFINITIONS = (
    "job_once", "job_progress", "transition", "one_switch",
    "min_output", "capacity", "reserve_limit", "balance",
)  # fmt: skip

# Up to this many unit-hours over all scenarios, the whole elastic MIP takes seconds.
_SMALL = 3000
# More scenarios than this make the LP too slow to be of use here.
_MOST_SCENARIOS = 5
# Seconds for a relaxation, which has others after it, and for the ways round a conflict.
_ATTEMPT = 15.0
_ALTERNATIVES = 8.0


@dataclass(frozen=True, eq=False)
class Breach:
    """A schedule that breaks one rule as little as it can. Both maps are by family."""

    rule: str
    values: dict[str, Floats]
    amounts: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Conflict:
    """The rule to blame, then each other rule that could give way in its place."""

    breaches: tuple[Breach, ...]
    suspects: frozenset[str]  # rules not shown to be beside the point


@dataclass(frozen=True, eq=False)
class _Trial:
    """A relaxation of the case, with its rows sorted into rules."""

    model: Model
    rules: dict[str, Ints]
    adapter: Adapter

    def bend(self, rule: str, among: Sequence[str], deadline: Deadline) -> Breach | None:
        """Break ``rule`` least while keeping the others; None if they cannot be kept."""
        model = self.model
        hard = [_rows(model, _DEFINITIONS), *(self.rules[name] for name in among if name != rule)]
        found = closest_point(model, np.concatenate(hard), self.rules[rule], self.adapter, deadline)
        if found is None:
            return None
        amounts = model.rows.gather(found.breach)
        broken = {name: amount for name, amount in amounts.items() if amount.any()}
        return Breach(rule, model.cols.gather(found.values), broken)


def find_conflict(
    case: Case, form: TwoStage, needs: Sequence[Need], adapter: Adapter, deadline: Deadline
) -> Conflict | None:
    """None if ``form``, which is not tightened, is feasible. Raises Stopped if time runs out."""
    form = replace(form, first=_with_needs(form.first, case, needs))
    for model, whole in _relaxations(case, form):
        trial = _Trial(model, _rules(model, needs), adapter)
        try:
            breach = _last_straw(trial, deadline if whole else deadline.child(_ATTEMPT))
        except Stopped:
            if deadline.expired:
                raise
            continue
        if breach:
            return _with_alternatives(trial, breach, deadline.child(_ALTERNATIVES))
    return None


def _last_straw(trial: _Trial, deadline: Deadline) -> Breach | None:
    """Take rules off from the end until the rest can be kept."""
    rules = list(trial.rules)
    while rules:
        if breach := trial.bend(rules[-1], rules, deadline):
            return breach if breach.amounts else None
        rules.pop()
    return None


def _with_alternatives(trial: _Trial, breach: Breach, deadline: Deadline) -> Conflict:
    rules = list(trial.rules)
    rules = rules[: rules.index(breach.rule) + 1]
    breaches, suspects = [breach], set(rules)
    with suppress(Stopped):
        for rule in reversed(rules[:-1]):
            other = trial.bend(rule, rules, deadline)
            if other and other.amounts:
                breaches.append(other)
            else:
                suspects.remove(rule)
    return Conflict(tuple(breaches), frozenset(suspects))


def _relaxations(case: Case, form: TwoStage) -> Iterator[tuple[Model, bool]]:
    """Ever closer relaxations, each with whether it is the whole case."""
    yield form.first, False
    if len(case.units) * case.num_hours * len(case.scenarios) <= _SMALL:
        model = stack(form)
        yield replace(model, row_lazy=np.zeros_like(model.row_lazy)), True
        return
    hardest = _hardest_first(case)
    models = [_stacked(form, hardest[:1])]
    if len(hardest) > 1:
        models.append(_stacked(form, hardest[:_MOST_SCENARIOS]))
    for model in models:
        yield _whole_only_in(model, ()), False
    if len(case.jobs):
        yield _whole_only_in(models[0], ("job_start",)), False
    for model in models:
        yield model, len(model.probability) == len(hardest)
    if len(hardest) > _MOST_SCENARIOS:
        raise Stopped


def _hardest_first(case: Case) -> Ints:
    """The scenarios, by how far their net load or its change from hour to hour stands out."""
    net = net_load(case)[0].sum(axis=1) + case.power_loss
    change = np.abs(np.diff(net, prepend=net[:, :1]))
    extremes = [net.max(axis=1), -net.min(axis=1), change.max(axis=1)]
    leads = np.array([extreme - extreme.mean() for extreme in extremes])
    return np.argsort(-leads.max(axis=0), kind="stable")


def _stacked(form: TwoStage, scenarios: Ints) -> Model:
    variations = {
        bound: Variation(positions, values[scenarios])
        for bound, (positions, values) in form.variations.items()
    }
    names, weights = tuple(form.scenarios[at] for at in scenarios), form.probability[scenarios]
    return stack(replace(form, scenarios=names, probability=weights, variations=variations))


def _whole_only_in(model: Model, families: Sequence[str]) -> Model:
    integrality = np.zeros_like(model.integrality)
    for name in families:
        integrality[model.cols[name][model.cols[name] != ABSENT]] = 1
    return replace(model, integrality=integrality)


def _with_needs(first: Model, case: Case, needs: Sequence[Need]) -> Model:
    """Add the linear needs, which let the first stage alone show most conflicts."""
    builder = Builder(first)
    for number, need in enumerate(needs):
        if need.curve is None:
            rows = builder.add_rows(f"need_{number}", {"hour": case.hours}, lower=need.needed)
            builder.add_terms(rows, need.weight.T, first.cols["on"])
    # The rows on minimum times imply this, but they may be the ones that bend.
    rows = builder.add_rows("one_switch", first.cols.axes("on"), upper=1)
    builder.add_terms(rows, 1, first.cols["start"])
    builder.add_terms(rows, 1, first.cols["stop"])
    return builder.build()


def _rules(model: Model, needs: Sequence[Need]) -> dict[str, Ints]:
    rules = {}
    for rule, families in RULES.items():
        own = [f"need_{number}" for number, need in enumerate(needs) if need.kind == rule]
        if len(rows := _rows(model, [*families, *own])):
            rules[rule] = rows
    return rules


def _rows(model: Model, families: Sequence[str]) -> Ints:
    maps = [model.rows[name].ravel() for name in families if name in model.rows]
    rows = np.concatenate([np.empty(0, dtype=int), *maps])
    return rows[rows != ABSENT]
