"""What a result says of its schedule, against what follows from the schedule."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import NEGLIGIBLE, Schedule, allowance, scenario_chunks
from gmsmat.schedule.flows import line_flows
from gmsmat.schedule.frequency import measure
from gmsmat.schedule.verification.findings import Findings, Violation

# A stated cost may have been rounded to cents, and come from a solver that works to 1e-6.
_CENT = 0.01
_COST_TOLERANCE = 1e-6

# Frequency measures may have been rounded to four decimals, or worked out from rounded output.
_MEASURE_TOLERANCE = 1e-4


def check_costs(
    case: Case, costs: Mapping[str, float], claims: Mapping[str, Any]
) -> Iterator[Violation]:
    """``claims`` has a summary's ``costs``, and may have its ``objective`` and ``bound``."""
    prices, total = case.penalties, sum(costs.values())
    # Rounding a power to six decimals shows in the cost where its price is very high.
    hourly = (prices.load_shedding or 0) * len(case.loads) + (prices.frequency_shortfall or 0)
    rounding = NEGLIGIBLE * hourly * case.num_hours
    allowed = _CENT + _COST_TOLERANCE * sum(map(abs, costs.values())) + rounding
    pairs = {f"the {part} cost": (claims["costs"].get(part), costs[part]) for part in costs}
    for what, (claimed, actual) in {
        "the objective": (claims.get("objective"), total),
        **pairs,
    }.items():
        if claimed is not None and not abs(claimed - actual) <= allowed:
            message = f"{what} is stated as {claimed:,.2f}, but comes to {actual:,.2f}"
            yield Violation("cost", message, abs(claimed - actual))
    if (bound := claims.get("bound")) is not None and not bound <= total + allowed:
        message = f"the lower bound {bound:,.2f} is above this schedule's own cost, {total:,.2f}"
        yield Violation("bound", message, bound - total)


def check_starts(case: Case, starts: Ints, claimed: Mapping[str, float]) -> Iterator[Violation]:
    """A summary's starts against those of the maintenance table."""
    actual = dict(zip(case.jobs.name, starts.tolist(), strict=True))
    for job, start in claimed.items():
        if start != actual.get(job):
            truth = (
                f"maintenance.csv has {actual[job]}" if job in actual else "there is no such job"
            )
            message = f"job {job}: the summary starts it in hour {start}, but {truth}"
            yield Violation("starts", message, name=job)


def check_job_rows(
    case: Case, units: Sequence[str], starts: Ints, ends: Floats
) -> Iterator[Violation]:
    """Each job's stated unit and last hour. A blank states nothing."""
    jobs = case.jobs
    for job, name in enumerate(jobs.name):
        if units[job] not in ("", unit := case.units.name[jobs.unit[job]]):
            message = f"job {name}: is listed for unit {units[job]}, but belongs to {unit}"
            yield Violation("job_unit", message, name=name)
        taken, needed = ends[job] - starts[job] + 1, jobs.duration[job]
        if (size := float(abs(taken - needed))) > 0:
            message = f"job {name}, hour {starts[job]}: takes {taken:g} h, but needs {needed} h"
            yield Violation("duration", message, size, name, int(starts[job]))


def check_derived(
    case: Case, schedule: Schedule, frequency: Mapping[str, Floats], flows: Floats | None
) -> tuple[Violation, ...]:
    """The frequency table's columns, and flows as (scenario, line, hour). NaN states nothing."""
    found = Findings(case)
    for name, actual in vars(measure(case, schedule)).items() if frequency else ():
        stated = frequency[name]
        with np.errstate(invalid="ignore"):
            error = np.abs(stated - actual)
        if name == "inertia":
            # Other programs may give the stored energy H·S, which is half of M.
            error = np.minimum(error, np.abs(2 * stated - actual))
        allowed = _MEASURE_TOLERANCE * np.maximum(np.nan_to_num(actual, posinf=0.0), 1.0)
        text = f"frequency.csv gives {name} wrongly, by {{}}"
        found.hourly("stated_frequency", error, text, None, allowed)
    if flows is not None and len(case.lines):
        for chunk in scenario_chunks(case):
            found.scenarios = chunk
            error = np.abs(flows[chunk] - line_flows(case, schedule, chunk))
            allowed = allowance(np.abs(case.demand(chunk)).sum(axis=1, keepdims=True))
            text = "flows.csv gives the flow wrongly, by {} MW"
            found.hourly("stated_flow", error, text, ("line", case.lines.name), allowed)
    return found.violations()
