"""The three frequency limits, by the exact formulas [8, 22, 33, 37, 38].

Each is measured in MW of the disturbance that the schedule fails to withstand.
"""

import math

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Frequency
from gmsmat.physics.frequency import withstood
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.tolerance import allowance, unit_allowance
from gmsmat.schedule.verification.findings import Findings


def check_dynamics(found: Findings, case: Case, schedule: Schedule, limits: Frequency) -> None:
    """RoCoF and nadir, which depend only on the units that run."""
    allowed = allowance(case, case.worst_loss)
    found.hourly("shortfall", -schedule.shortfall, "shortfall is {} MW below 0", None, allowed)
    if case.penalties.frequency_shortfall is None:
        text = "{} MW are left uncovered, but penalties.frequency_shortfall is not set"
        found.hourly("shortfall", schedule.shortfall, text, None, allowed)

    dynamics = case.units.dynamics @ schedule.commitment
    loss = case.worst_loss - excused_loss(case, schedule)
    if math.isfinite(limits.rocof_max):
        held = dynamics[0] * limits.rocof_max / limits.nominal
        text = (
            f"the disturbance is {{}} MW too large to keep RoCoF within {limits.rocof_max:g} Hz/s"
        )
        found.hourly("rocof", loss - held, text, None, allowed)
    if math.isfinite(limits.nadir_max):
        held = withstood(dynamics, limits.governor_time, limits.nadir_max / limits.nominal)
        text = (
            f"the disturbance is {{}} MW too large to keep the nadir within {limits.nadir_max:g} Hz"
        )
        found.hourly("nadir", loss - held, text, None, allowed)


def check_reserve(
    found: Findings, case: Case, schedule: Schedule, chunk: slice, security: str
) -> None:
    """Primary reserve, and the quasi-steady state that it holds."""
    units, reserve, on = case.units, schedule.reserve[chunk], schedule.commitment > 0
    items, allowed = ("unit", units.name), unit_allowance(case)
    found.hourly("reserve", -reserve, "primary reserve is {} MW below 0", items, allowed)
    if security != "full":
        text = "holds {} MW of primary reserve, which only the level full has"
        found.hourly("idle_reserve", reserve, text, items, allowed)
        return

    qss_max = case.frequency.qss_max
    drop = qss_max / case.frequency.nominal
    _, damping, response, _ = units.dynamics
    most = np.minimum(units.reserve_max, response * np.where(response > 0, drop, 0.0))
    text = "primary reserve is {} MW above what it can deliver"
    found.hourly("reserve", reserve - np.where(on, most[:, None], 0.0), text, items, allowed)
    if math.isfinite(qss_max):
        loss = case.power_loss[chunk]
        short = loss - excused_loss(case, schedule) - reserve.sum(axis=1) - drop * damping @ on
        text = f"primary reserve is {{}} MW short of settling the frequency within {qss_max:g} Hz"
        found.hourly("qss", short, text, None, allowance(case, loss))


def excused_loss(case: Case, schedule: Schedule) -> Floats | float:
    """The MW of each hour's disturbance that are paid for rather than covered."""
    return 0.0 if case.penalties.frequency_shortfall is None else schedule.shortfall
