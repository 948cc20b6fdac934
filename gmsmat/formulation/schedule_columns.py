"""From a schedule to the model's column values."""

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import OPTIONAL_ARRAYS, Schedule
from gmsmat.schedule.job_effects import under_jobs


def columns_of(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """The columns that a schedule decides, by family. The rest follow from them."""
    return {
        "job_start": (schedule.starts[:, None] == np.array(case.hours)).astype(float),
        "on": schedule.commitment.astype(float),
        "shortfall": schedule.shortfall,
        "output": schedule.output,
        "reserve": schedule.reserve,
        "spinning": schedule.spinning,
        "renewable": under_jobs(case, schedule.starts).available() - schedule.curtailed,
        "shed": schedule.shed,
        **{name: held for name in OPTIONAL_ARRAYS if (held := getattr(schedule, name)).size},
    }
