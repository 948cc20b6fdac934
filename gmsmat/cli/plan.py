"""A result in a planner's terms, as lines for the terminal, and its exit status."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from gmsmat.cli.arguments import Exit, Outcome
from gmsmat.cli.saving import save
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import limits_at
from gmsmat.results.layouts import clock_time
from gmsmat.results.writing import holds_result
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.frequency import MEASURES, exceeds, measure
from gmsmat.schedule.verification import Violation
from gmsmat.studies.outcomes import Result
from gmsmat.text import aligned, measured, paragraphs

# Enough breaches of one rule to show a pattern, and few enough that every broken rule is seen.
_SHOWN_PER_RULE = 10


def deliver(result: Result, args: Namespace) -> Outcome:
    """Write a result where ``--out`` says, and sum it up."""
    nothing_new = result.interrupted and result.schedule is None
    if nothing_new and args.out is not None and holds_result(args.out):
        closing = f"The earlier result in {args.out} is unchanged."
    else:
        result, closing = save(result, args.out, report=not args.no_report)
    text = paragraphs([*_described(result), [closing]])
    return Outcome(result.summary(), text, _exit_status(result))


def _exit_status(result: Result) -> Exit:
    if result.interrupted:
        return Exit.INTERRUPTED
    if result.schedule is None:
        return Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_SCHEDULE
    return Exit.DONE if result.verified else Exit.UNVERIFIED


def _described(result: Result) -> list[list[str]]:
    """Notices and the verdict, then the jobs, the costs and the worst frequencies."""
    case, schedule = result.case, result.schedule
    parts = [describe_notices(result), [f"{case.name}: {_verdict(result)}"]]
    for cause in result.diagnosis:
        parts.append([f"- {cause.message}", f"  {cause.remedy}"])
    if schedule is not None:
        parts += [
            describe_violations(result.violations),
            _jobs(case, schedule),
            _costs(result),
            _frequency(case, schedule, result.options["security"]),
        ]
    return parts


def describe_notices(result: Result) -> list[str]:
    return [f"NOTE: {notice}" for notice in result.notices]


def describe_violations(violations: Sequence[Violation]) -> list[str]:
    """The first few breaches of each rule."""
    lines, totals = [], Counter(violation.rule for violation in violations)
    seen: Counter[str] = Counter()
    for violation in violations:
        seen[rule := violation.rule] += 1
        if seen[rule] <= _SHOWN_PER_RULE:
            lines.append(f"  {violation}")
        elif seen[rule] == totals[rule]:
            lines.append(f"  {rule}: and more, which --json lists")
    return lines


def _verdict(result: Result) -> str:
    level, took = f"at security level {result.options['security']}", f"{result.seconds:.1f} s"
    if result.status == "infeasible":
        return f"infeasible {level}. No schedule keeps every rule."
    if result.schedule is None:
        if result.interrupted:
            return f"interrupted after {took}, before any schedule was found."
        return f"no schedule was found in {took}. Allow more with --time-limit."
    plan = "a verified plan" if result.verified else "a plan that FAILS VERIFICATION"
    if result.options.get("method") == "external":
        return f"{plan} {level}, from another solver, whose bound gmsmat cannot check."
    proof = "with no bound yet" if result.gap is None else f"within {result.gap:.3%} of the optimum"
    if result.status == "optimal":
        return f"{plan} {level}, {proof}, in {took}."
    ended = "interrupted" if result.interrupted else "stopped"
    return f"{plan} {level}, {proof}; {ended} after {took}."


def _jobs(case: Case, schedule: Schedule) -> list[str]:
    jobs, dated = case.jobs, case.start is not None
    rows = [["Job", "Unit", "Hours", *["From", "Until"] * dated, "Preferred start"]]
    for start, job in sorted((start, job) for job, start in enumerate(schedule.starts.tolist())):
        end = start + int(jobs.duration[job]) - 1
        dates = [clock_time(case, start), clock_time(case, end, end=True)] * dated
        move = _move(start, jobs.preferred_start[job])
        rows.append(
            [jobs.name[job], case.units.name[jobs.unit[job]], f"{start}-{end}", *dates, move]
        )
    return aligned(rows, "<" * len(rows[0])) if len(jobs) else []


def _move(start: int, preferred: float) -> str:
    if math.isnan(preferred):
        return "none"
    if start == preferred:
        return "kept"
    direction = "later" if start > preferred else "earlier"
    return f"moved {abs(start - preferred):g} h {direction} than hour {preferred:g}"


def _costs(result: Result) -> list[str]:
    parts = {f"  {name}": cost for name, cost in result.costs.items()}
    costs = {"Expected cost": result.objective, **parts}
    return aligned([(name, f"{cost:z,.2f}") for name, cost in costs.items()], "<>")


def _frequency(case: Case, schedule: Schedule, security: str) -> list[str]:
    if not case.worst_loss.any():
        return []
    measures, enforced = measure(case, schedule), limits_at(case.frequency, security)
    rows = [("Frequency", "Worst", "Hour", "Limit", "")]
    for name, (title, unit) in MEASURES.items():
        values, limit = getattr(measures, name), getattr(case.frequency, f"{name}_max")
        hour = int(values.round(6).argmax())
        verdict = "EXCEEDED" if exceeds(values, limit, measures.disturbance).any() else "met"
        if math.isinf(getattr(enforced, f"{name}_max")):
            verdict += " (not enforced)"
        against = (f"{limit:g}", verdict) if math.isfinite(limit) else ("none", "")
        rows.append((f"{title} ({unit})", measured(values[hour]), str(hour + 1), *against))
    return aligned(rows, "<>>><")
