"""The rules on when units run [19, 20, 23]."""

import numpy as np

from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule, at_work, hours_unchanged, on_before
from gmsmat.schedule.job_effects import units_stopped
from gmsmat.schedule.verification.findings import Findings


def check_commitment(found: Findings, case: Case, schedule: Schedule) -> None:
    """Jobs, outages, must-run units, and minimum up and down times."""
    units, on = case.units, schedule.commitment > 0
    items = "unit", units.name
    working = units_stopped(case, at_work(case, schedule.starts))
    found.hourly("maintenance", on & working, "runs during its maintenance", items)
    found.hourly("outage", on & case.unavailable, "runs during an outage", items)

    before, lasted = (
        on_before(case, schedule.commitment),
        hours_unchanged(case, schedule.commitment),
    )
    waiting = ~before & (lasted < units.min_down[:, None])
    idle = units.must_run[:, None] & ~(on | working | case.unavailable | waiting)
    found.hourly("must_run", idle, "is off, but must run", items)

    early_stop = np.where(before & ~on & ~case.tripped, units.min_up[:, None] - lasted, 0.0)
    early_start = np.where(on & ~before, units.min_down[:, None] - lasted, 0.0)
    found.hourly("min_up", early_stop, "stops {} h before its minimum up time is over", items)
    found.hourly("min_down", early_start, "starts {} h before its minimum down time is over", items)
