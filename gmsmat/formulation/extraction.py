"""From the model's column values back to a schedule."""

from collections.abc import Mapping

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule


def schedule_from(case: Case, values: Mapping[str, Floats]) -> Schedule:
    """Read the decisions out of column values arranged by family."""
    return Schedule(
        starts=values["job_start"].argmax(axis=1) + 1,
        commitment=np.rint(values["on"]).astype(int),
        shortfall=values["shortfall"],
        output=values["output"],
        reserve=values["reserve"],
        spinning=values["spinning"],
        curtailed=case.available() - values["renewable"],
        shed=values["shed"],
    )
