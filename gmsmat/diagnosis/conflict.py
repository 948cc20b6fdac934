"""The search for the rule that cannot be kept together with those before it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gmsmat.adapters import Adapter
from gmsmat.arrays import Floats, Ints
from gmsmat.diagnosis.elastic import can_keep, closest_point
from gmsmat.diagnosis.needs import Need
from gmsmat.diagnosis.probes import Probe, everything, probes
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Builder, Model, TwoStage, Variation, stack
from gmsmat.matrix.restriction import relaxed
from gmsmat.progress import Deadline, Stopped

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

# Rules on jobs alone. They are cheap, and a job is not confined to the hours that are searched.
_TIMELESS = ("job_progress", "job_order", "job_group", "crew")

# Seconds to find a part of the case infeasible, and to blame a rule, before the next part is tried.
_ATTEMPT = 4.0
_BLAME = 20.0
# Seconds to find the ways round a conflict, which are welcome but not needed.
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
    hours: range  # those searched, counted from 0
    suspects: frozenset[str]  # rules not shown to be beside the point


@dataclass(frozen=True, eq=False)
class _Trial:
    """A relaxation of the case, with its rows sorted into rules."""

    probe: Probe
    model: Model
    definitions: Ints
    rules: dict[str, Ints]
    adapter: Adapter

    def can_keep(self, deadline: Deadline) -> bool:
        model = relaxed(self.model) if self.probe.linear else self.model
        return can_keep(model, self._rows(list(self.rules)), self.adapter, deadline)

    def bend(self, rule: str, among: Sequence[str], deadline: Deadline) -> Breach | None:
        """Break ``rule`` least while keeping the others; None if they cannot be kept."""
        model, hard = self.model, self._rows([name for name in among if name != rule])
        found = closest_point(model, hard, self.rules[rule], self.adapter, deadline)
        if found is None:
            return None
        amounts = model.rows.gather(found.breach)
        broken = {name: amount for name, amount in amounts.items() if amount.any()}
        return Breach(rule, model.cols.gather(found.values), broken)

    def _rows(self, rules: Sequence[str]) -> Ints:
        return np.concatenate([self.definitions, *(self.rules[name] for name in rules)])


def find_conflict(
    case: Case,
    forms: Iterable[TwoStage],
    needs: Sequence[Need],
    adapter: Adapter,
    deadline: Deadline,
) -> Conflict | None:
    """None if the case is feasible. Raises Stopped if that stays open.

    ``forms`` are the case without tightening, in which each rule can bend by itself, and with it,
    in which a solver sees far sooner that the ramps cannot be kept.
    """
    plain, tight = (replace(form, first=_with_needs(form.first, case, needs)) for form in forms)
    for probe in probes(case):
        whole = probe == everything(case)
        screen = _trial(tight if probe.scenarios else plain, needs, probe, adapter)
        with suppress(Stopped):
            if not screen.can_keep(deadline if whole else deadline.child(_ATTEMPT)):
                trial = _trial(plain, needs, probe, adapter)
                breach = _last_straw(trial, deadline if whole else deadline.child(_BLAME))
                return _with_alternatives(trial, breach, deadline.child(_ALTERNATIVES))
            if whole:
                return None
        if deadline.expired:
            break
    raise Stopped


def _last_straw(trial: _Trial, deadline: Deadline) -> Breach:
    """Take rules off from the end until the rest can be kept."""
    rules = list(trial.rules)
    while rules and not (breach := trial.bend(rules[-1], rules, deadline)):
        rules.pop()
    # Tightened rows see a little beyond their hours, so the plain ones may show no conflict there.
    if not rules or not breach or not breach.amounts:
        raise Stopped
    return breach


def _with_alternatives(trial: _Trial, breach: Breach, deadline: Deadline) -> Conflict:
    rules = list(trial.rules)
    rules = rules[: rules.index(breach.rule) + 1]
    breaches, suspects = [breach], set(rules)
    with suppress(Stopped):
        for rule in reversed(rules[:-1]):
            other = trial.bend(rule, rules, deadline)
            if other is None or not other.amounts:
                suspects.remove(rule)
            else:
                breaches.append(other)
    return Conflict(tuple(breaches), trial.probe.hours, frozenset(suspects))


def _trial(form: TwoStage, needs: Sequence[Need], probe: Probe, adapter: Adapter) -> _Trial:
    model = _stacked(form, list(probe.scenarios)) if probe.scenarios else form.first
    # Units that stay on meet the most rules, and keep the LP's points nearly whole.
    steering = np.zeros(model.num_cols)
    steering[model.cols["on"]], steering[model.cols["start"]] = -1, 1
    model = replace(model, cost=steering)

    def rows(families: Iterable[str]) -> Ints:
        maps = [np.empty(0, dtype=int)]
        for name in filter(model.rows.__contains__, families):
            timed = "hour" in model.rows.axes(name) and name not in _TIMELESS
            maps.append(np.ravel(model.rows[name][..., probe.hours] if timed else model.rows[name]))
        return np.setdiff1d(np.concatenate(maps), ABSENT)

    rules = {}
    for rule, families in RULES.items():
        own = [f"need_{number}" for number, need in enumerate(needs) if need.kind == rule]
        # Once there is a dispatch its balance holds these two, and they cannot bend.
        settled = probe.scenarios and rule in ("capacity", "min_output")
        if len(found := rows([*families, *own])) and not settled:
            rules[rule] = found
    return _Trial(probe, model, rows(_DEFINITIONS), rules, adapter)


def _stacked(form: TwoStage, scenarios: list[int]) -> Model:
    variations = {
        bound: Variation(positions, values[scenarios])
        for bound, (positions, values) in form.variations.items()
    }
    names, weights = tuple(form.scenarios[at] for at in scenarios), form.probability[scenarios]
    return stack(replace(form, scenarios=names, probability=weights, variations=variations))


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
