"""A broken rule of the closest schedule, in the planner's terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gmsmat.arrays import Bools, Floats
from gmsmat.diagnosis import wording
from gmsmat.diagnosis.cause import Cause
from gmsmat.diagnosis.conflict import Breach
from gmsmat.diagnosis.forced import AT_WORK, IN_OUTAGE, units_of
from gmsmat.diagnosis.needs import Need, unmet
from gmsmat.diagnosis.timetable import MORE_CREWS, WIDER_WINDOWS
from gmsmat.diagnosis.wording import (
    PRICE_FREQUENCY,
    PRICE_LOAD,
    at_worst,
    hourly_cause,
    megawatts,
    name_jobs,
    names_of,
)
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import at_work
from gmsmat.text import printable

# What a unit would have to do, and what would help.
_UNIT_RULES = {
    "must_run": ("be off in spite of must_run", "Clear must_run in units.csv"),
    "min_up": ("stop before the minimum up time is over", "Lower min_up in units.csv"),
    "min_down": ("start before the minimum down time is over", "Lower min_down in units.csv"),
}
# The reserve that is missing, and what would help.
_RESERVES = {
    "spinning": ("spinning reserve", "Lower reserve.spinning"),
    "qss": (
        "primary reserve for the quasi-steady-state limit",
        f"Raise reserve_max or frequency.qss_max, or {PRICE_FREQUENCY}",
    ),
}


def describe(case: Case, needs: Sequence[Need], breach: Breach) -> list[Cause]:
    """At least one cause."""
    working = at_work(case, breach.values["job_start"].argmax(axis=1) + 1)
    states = {AT_WORK: units_of(case, working), IN_OUTAGE: case.unavailable}
    on, subject = breach.values["on"] > 0.5, "the units of the closest schedule"
    # Outside the hours that were searched, the commitment means nothing.
    own = [
        replace(need, needed=np.where(_hourly(breach) > 0, need.needed, -np.inf))
        for need in needs
        if need.kind == breach.rule
    ]
    for need in own:
        told = {"running": on} if need.is_ceiling else states
        if causes := list(unmet(case, need, on, told, subject)):
            return causes
    if breach.rule in _UNIT_RULES:
        return [_unit_rule(case, breach, working)]
    if breach.rule in ("window", "order", "group", "crew"):
        return [_job_rule(case, breach, working)]
    if breach.rule == "line":
        return list(_lines(case, breach.amounts["line_limit"].max(axis=0), states))
    if breach.rule == "ramp":
        return [_ramps(case, breach, states)]
    return [_by_rows(case, breach, own, states)]


def _hourly(breach: Breach) -> Floats:
    """Each hour's largest breach."""
    parts = [amount.reshape(-1, amount.shape[-1]) for amount in breach.amounts.values()]
    return np.vstack(parts).max(axis=0)


def _setting(case: Case, states: dict[str, Bools], hour: int) -> str:
    return wording.name_states(case.units.name, {name: on[:, hour] for name, on in states.items()})


def _unit_rule(case: Case, breach: Breach, working: Bools) -> Cause:
    broken, (deed, remedy) = breach.amounts[breach.rule] > 0, _UNIT_RULES[breach.rule]
    text = f"{names_of(case.units.name, broken.any(axis=1))} would have to {deed}"
    if (jobs := (working & broken[case.jobs.unit]).any(axis=1)).any():
        text += f", for {name_jobs(case.jobs.name, jobs)}"
    elif (broken & case.unavailable).any():
        text += ", for an outage"
    return hourly_cause(breach.rule, broken.any(axis=0), text, remedy)


def _job_rule(case: Case, breach: Breach, working: Bools) -> Cause:
    jobs, (amount,), hours = case.jobs, breach.amounts.values(), _hourly(breach) > 0
    kind, remedy = "window", WIDER_WINDOWS
    if breach.rule == "crew":
        chosen, kind, remedy = working & hours & (jobs.crew > 0)[:, None], "crew", MORE_CREWS
        deed = f"exceed the crew limit by {amount.max():.3g}"
    elif breach.rule == "order":
        chosen, deed = amount > 0, "start before the job in the column after has ended"
    elif breach.rule == "group":
        group = np.unique(np.array(jobs.group, dtype=str), return_inverse=True)[1]
        chosen, deed = working & (amount[group] > 0), "overlap within a group"
    else:
        chosen = working & (amount[jobs.unit] > 0)
        overlap = (chosen.sum(axis=0) > units_of(case, chosen).sum(axis=0)).any()
        deed = "overlap on one unit" if overlap else "be done on a running unit"
    named = name_jobs(jobs.name, chosen.any(axis=1))
    text = f"within the windows given, {named} would have to {deed}"
    return hourly_cause(kind, hours, text, remedy)


def _lines(case: Case, overload: Floats, states: dict[str, Bools]) -> Iterator[Cause]:
    lines, most = case.lines, overload.max(axis=1)
    for line in np.argsort(-most, kind="stable")[: min((most > 0).sum(), wording.MOST_ALIKE)]:
        hours, worst = overload[line] > 0, int(overload[line].argmax())
        ends = (printable(case.buses[bus[line]]) for bus in (lines.from_bus, lines.to_bus))
        text = (
            f"{_setting(case, states, worst)}line {printable(lines.name[line])} between buses "
            f"{' and '.join(ends)} would have to carry {megawatts(most[line])} more than its "
            f"limit of {megawatts(lines.limit[line])}{at_worst(hours, worst)}"
        )
        remedy = f"Raise its limit in lines.csv or, if it feeds load, {PRICE_LOAD}"
        yield hourly_cause("line", hours, text, remedy, float(most[line]))


def _ramps(case: Case, breach: Breach, states: dict[str, Bools]) -> Cause:
    excess = np.max(list(breach.amounts.values()), axis=0)  # (scenario, unit, hour)
    total = excess.sum(axis=1).max(axis=0)
    hours, worst = total > 0, int(total.argmax())
    rising = any(
        amount[..., worst].any() for name, amount in breach.amounts.items() if "up" in name
    )
    units = names_of(case.units.name, excess[..., worst].any(axis=0))
    text = (
        f"{_setting(case, states, worst)}{units} would have to {'rise' if rising else 'fall'} by "
        f"{megawatts(total[worst])} more than the ramp limits allow{at_worst(hours, worst)}"
    )
    remedy = (
        "Raise ramp_up, ramp_down, startup_ramp or shutdown_ramp in units.csv or, if the load "
        f"outruns the units, {PRICE_LOAD}"
    )
    return hourly_cause("ramp", hours, text, remedy, float(total[worst]))


def _by_rows(case: Case, breach: Breach, needs: Sequence[Need], states: dict[str, Bools]) -> Cause:
    """A rule whose rows ask more than its needs do."""
    amount = _hourly(breach)
    hours, worst = amount > 0, int(amount.argmax())
    if breach.rule == "nadir":
        text = "the closest schedule keeps the nadir limit by the exact formula, but not its rows"
        return hourly_cause("nadir", hours, text, needs[0].remedy)
    what, remedy = _RESERVES.get(breach.rule) or (f"the rule {breach.rule}", needs[0].remedy)
    text = (
        f"{_setting(case, states, worst)}the closest schedule is {megawatts(amount[worst])} short "
        f"of {what}{at_worst(hours, worst)}"
    )
    return hourly_cause(breach.rule, hours, text, remedy, float(amount[worst]))
