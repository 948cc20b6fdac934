"""From a schedule to the model's column values."""

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule


def columns_of(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """The columns that a schedule decides, by family. The rest follow from them."""
    return {
        "job_start": (schedule.starts[:, None] == np.array(case.hours)).astype(float),
        "on": schedule.commitment.astype(float),
        "shortfall": schedule.shortfall,
        "output": schedule.output,
        "reserve": schedule.reserve,
        "spinning": schedule.spinning,
        "renewable": case.available() - schedule.curtailed,
        "shed": schedule.shed,
    }
