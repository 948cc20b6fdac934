"""The search for the rule that cannot be kept together with those before it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gmsmat.adapters import Adapter
from gmsmat.diagnosis.breaches import Breach
from gmsmat.diagnosis.needs import Need
from gmsmat.diagnosis.probes import Probe, everything, probes
from gmsmat.diagnosis.trials import Trial, Trials
from gmsmat.inputs.case import Case
from gmsmat.matrix import TwoStage
from gmsmat.progress import Deadline, Stopped

# Seconds to find a part of the case infeasible, and to blame a rule, before the next part is tried.
_ATTEMPT = 4.0
_BLAME = 20.0
# Seconds to find the ways round a conflict, which are welcome but not needed.
_ALTERNATIVES = 8.0


@dataclass(frozen=True, eq=False)
class Conflict:
    """The rule to blame, then each other rule that could give way in its place."""

    breaches: tuple[Breach, ...]
    probe: Probe  # the part of the case that was searched
    suspects: frozenset[str]  # rules not shown to be beside the point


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
    plain, tight = forms
    trials = Trials(case, plain, needs, adapter)
    screens = Trials(case, tight, needs, adapter, defined_by=plain)
    for probe in probes(case):
        whole = probe == everything(case)
        screen = (screens if probe.scenarios else trials).of(probe)
        with suppress(Stopped):
            if not screen.can_keep(
                list(screen.rules), deadline if whole else deadline.child(_ATTEMPT)
            ):
                trial = trials.of(probe)
                breach = _last_straw(trial, deadline if whole else deadline.child(_BLAME))
                return _with_alternatives(trial, breach, deadline.child(_ALTERNATIVES))
            if whole:
                return None
        if deadline.expired:
            break
    raise Stopped


def _last_straw(trial: Trial, deadline: Deadline) -> Breach:
    """Take rules off from the end until the rest can be kept."""
    rules = list(trial.rules)
    while rules and not (breach := trial.bend(rules[-1], rules, deadline)):
        rules.pop()
    # Tightened rows see a little beyond their hours, so the plain ones may show no conflict there.
    if not rules or not breach or not breach.amounts:
        raise Stopped
    return breach


def _with_alternatives(trial: Trial, breach: Breach, deadline: Deadline) -> Conflict:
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
    return Conflict(tuple(breaches), trial.probe, frozenset(suspects))
