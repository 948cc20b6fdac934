"""The whole diagnosis: the causes found, and the options of the run that may be behind them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from gmsmat.adapters import Adapter
from gmsmat.diagnosis.arithmetic import arithmetic_causes
from gmsmat.diagnosis.breaches import describe
from gmsmat.diagnosis.cause import Cause
from gmsmat.diagnosis.conflict import RULES, find_conflict
from gmsmat.diagnosis.needs import needs_of
from gmsmat.diagnosis.wording import PRICE_FREQUENCY, PRICE_LOAD
from gmsmat.errors import SolverError
from gmsmat.formulation import ModelOptions, formulate
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import limits_at
from gmsmat.matrix import Model
from gmsmat.progress import Deadline, Stopped
from gmsmat.tables.faults import listed
from gmsmat.text import name_hours

# Seconds. With the search that came before, the planner has an answer in about a minute.
_EFFORT = 45.0

UNKNOWN = Cause(
    "unknown",
    "the solver proved that no schedule exists, but the rules in conflict were not singled out",
    f"To see where the plan falls short, {PRICE_LOAD}, and {PRICE_FREQUENCY}",
)


def evident_causes(case: Case, options: ModelOptions) -> tuple[Cause, ...]:
    """Proofs by arithmetic that the case is infeasible with these options."""
    limits, fix = limits_at(case.frequency, options.security), options.fix
    causes = arithmetic_causes(case, limits, fix)
    if causes and fix and not arithmetic_causes(case, limits, {}):
        return (*causes, _fixed(fix))
    return causes


def explain(
    case: Case,
    options: ModelOptions,
    adapter: Adapter,
    deadline: Deadline,
    *,
    extended: Model | None = None,
) -> tuple[Cause, ...]:
    """Why a case that is known to be infeasible is so. ``extended`` is a caller's own model."""
    if extended and (causes := evident_causes(case, options)):
        return causes
    fix, needs = options.fix, needs_of(case, limits_at(case.frequency, options.security))
    # The exact nadir form leaves out what the RoCoF rows exclude, and those may have to bend.
    without_rocof = case.replace(settings={"frequency.rocof_max": None})
    options = replace(options, network="auto")
    forms = (formulate(without_rocof, options, tighten=on) for on in (False, True))
    found, suspects = [UNKNOWN], frozenset(RULES)
    try:
        conflict = find_conflict(case, forms, needs, adapter, deadline.child(_EFFORT))
    except (Stopped, SolverError):
        conflict = None
    else:
        if extended and conflict is None:
            return (
                _added(case, options, extended, "the case has a schedule, so the cause lies in"),
            )
    if conflict:
        first, *others = (describe(case, needs, breach) for breach in conflict.breaches)
        if len(conflict.hours) < case.num_hours:
            searched = name_hours(hour + 1 for hour in conflict.hours)
            scope = f" (found in {searched}; other hours may fail too)"
            first[0] = replace(first[0], message=first[0].message + scope)
        found, suspects = [*first, *_instead(others)], conflict.suspects
    elif extended:
        found.append(_added(case, options, extended, "the cause may lie in"))
    if "nadir" in suspects and options.nadir != "exact" and any(n.kind == "nadir" for n in needs):
        found.append(_stricter(options.nadir))
    if fix and suspects & {"window", "order", "group", "crew", "must_run"}:
        found.append(_fixed(fix))
    return tuple(found)


def _instead(alternatives: list[list[Cause]]) -> Iterator[Cause]:
    for cause, *_ in alternatives:
        yield replace(cause, message=f"or else, {cause.message}")


def _fixed(fix: Mapping[str, int]) -> Cause:
    starts = listed(f"{job} in hour {hour}" for job, hour in fix.items())
    return Cause(
        "fix",
        f"the fixed starts may be the cause: {starts}",
        "Choose other hours for --fix, or leave it out",
    )


def _stricter(form: str) -> Cause:
    other = "exact (for a small fleet) or plane" if form == "box" else "exact (for a small fleet)"
    return Cause(
        "nadir_form",
        f"the {form} form of the nadir limit excludes some secure commitments and may be the cause",
        f"Try --nadir {other}, or raise frequency.nadir_max by a few percent",
    )


def _added(case: Case, options: ModelOptions, model: Model, opening: str) -> Cause:
    plain = formulate(case, options)
    added = [name for name in model.rows if name not in {*plain.first.rows, *plain.recourse.rows}]
    what = f"the rows added to the model: {listed(added)}" if added else "the model's changes"
    return Cause("added", f"{opening} {what}", "Loosen them, or give them a priced slack column")
