"""From the model's column values back to a schedule."""

from collections.abc import Mapping

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.schedule.capacity import SKIPPED
from gmsmat.schedule.decisions import OPTIONAL_ARRAYS, Schedule
from gmsmat.schedule.job_effects import under_jobs


def schedule_from(case: Case, values: Mapping[str, Floats]) -> Schedule:
    """Read the decisions out of column values arranged by family."""
    starts = starts_from(values)
    optional = {name: values[name] for name in OPTIONAL_ARRAYS if name in values}
    if len(stores := case.stores):
        # Without losses or costs, charging while discharging is the same as doing the difference.
        free = (stores.charge_efficiency * stores.discharge_efficiency == 1) & (stores.cost == 0)
        both = np.minimum(values["charge"], values["discharge"]).clip(0) * free[:, None]
        optional |= {name: values[name] - both for name in ("charge", "discharge")}
    return Schedule(
        starts=starts,
        commitment=np.rint(values["on"]).astype(int),
        shortfall=values["shortfall"],
        output=values["output"],
        reserve=values["reserve"],
        spinning=values["spinning"],
        curtailed=under_jobs(case, starts).available() - values["renewable"],
        shed=values["shed"],
        **optional,
    )


def starts_from(values: Mapping[str, Floats]) -> Ints:
    """Each job's first hour, or SKIPPED."""
    chosen = values["job_start"]
    return np.where(chosen.sum(axis=1) > 0.5, chosen.argmax(axis=1) + 1, SKIPPED)
