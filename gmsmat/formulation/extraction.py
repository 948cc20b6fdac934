"""From the model's column values back to a schedule."""

from collections.abc import Mapping

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.schedule.capacity import SKIPPED
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.job_effects import under_jobs


def schedule_from(case: Case, values: Mapping[str, Floats]) -> Schedule:
    """Read the decisions out of column values arranged by family."""
    starts = starts_from(values)
    return Schedule(
        starts=starts,
        commitment=np.rint(values["on"]).astype(int),
        shortfall=values["shortfall"],
        output=values["output"],
        reserve=values["reserve"],
        spinning=values["spinning"],
        curtailed=under_jobs(case, starts).available() - values["renewable"],
        shed=values["shed"],
    )


def starts_from(values: Mapping[str, Floats]) -> Ints:
    """Each job's first hour, or SKIPPED."""
    chosen = values["job_start"]
    return np.where(chosen.sum(axis=1) > 0.5, chosen.argmax(axis=1) + 1, SKIPPED)
