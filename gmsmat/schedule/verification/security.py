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
from gmsmat.schedule.responders import alike_scenarios, hourly_dynamics, store_headroom
from gmsmat.schedule.tolerance import (
    allowance,
    headroom_allowance,
    response_allowance,
    unit_allowance,
)
from gmsmat.schedule.verification.findings import Findings


def check_dynamics(found: Findings, case: Case, schedule: Schedule, limits: Frequency) -> None:
    """RoCoF and nadir, which depend on the units that run, and on the stores."""
    allowed = allowance(case, case.worst_loss)
    found.hourly("shortfall", -schedule.shortfall, "shortfall is {} MW below 0", None, allowed)
    if case.penalties.frequency_shortfall is None:
        text = "{} MW are left uncovered, but penalties.frequency_shortfall is not set"
        found.hourly("shortfall", schedule.shortfall, text, None, allowed)

    excused = excused_loss(case, schedule)
    if math.isfinite(limits.rocof_max):
        held = hourly_dynamics(case, schedule, slice(1))[0] * limits.rocof_max / limits.nominal
        text = (
            f"the disturbance is {{}} MW too large to keep RoCoF within {limits.rocof_max:g} Hz/s"
        )
        found.hourly("rocof", case.worst_loss - excused - held, text, None, allowed)
    if math.isfinite(limits.nadir_max):
        drop, missing = limits.nadir_max / limits.nominal, np.empty(case.power_loss.shape)
        for alike in alike_scenarios(case):
            held = withstood(hourly_dynamics(case, schedule, alike), limits.governor_time, drop)
            missing[alike] = case.power_loss[alike] - excused - held
        text = (
            f"the disturbance is {{}} MW too large to keep the nadir within {limits.nadir_max:g} Hz"
        )
        # Without stores that respond, only the largest disturbance of an hour need be named.
        missing = missing if case.stores.responds.any() else missing.max(axis=0)
        found.hourly("nadir", missing, text, None, allowed + response_allowance(case))


def check_reserve(
    found: Findings, case: Case, schedule: Schedule, chunk: slice, security: str
) -> None:
    """Primary reserve, and the quasi-steady state that it holds."""
    units, stores, limits = case.units, case.stores, case.frequency
    drop, on = limits.qss_max / limits.nominal, schedule.commitment > 0

    def asked(response: Floats) -> Floats:
        return (response * np.where(response > 0, drop, 0.0))[:, None]

    of_units = np.where(on, np.minimum(units.reserve_max[:, None], asked(units.dynamics[2])), 0.0)
    of_stores = np.minimum(store_headroom(case, schedule, chunk), asked(stores.dynamics[2]))
    held = schedule.reserve[chunk], schedule.store_reserve[chunk]
    for items, reserve, most, allowed in (
        (("unit", units.name), held[0], of_units, unit_allowance(case)),
        (("store", stores.name), held[1], of_stores, headroom_allowance(case)),
    ):
        found.hourly("reserve", -reserve, "primary reserve is {} MW below 0", items, allowed)
        if security == "full":
            text = "primary reserve is {} MW above what it can deliver"
            found.hourly("reserve", reserve - most, text, items, allowed)
        else:
            text = "holds {} MW of primary reserve, which only the level full has"
            found.hourly("idle_reserve", reserve, text, items, allowed)
    if security == "full" and math.isfinite(drop):
        loss = case.power_loss[chunk]
        given = sum(reserve.sum(axis=1) for reserve in held) + drop * units.dynamics[1] @ on
        text = (
            f"primary reserve is {{}} MW short of settling the frequency within "
            f"{limits.qss_max:g} Hz"
        )
        short = loss - excused_loss(case, schedule) - given
        found.hourly("qss", short, text, None, allowance(case, loss))


def excused_loss(case: Case, schedule: Schedule) -> Floats | float:
    """The MW of each hour's disturbance that are paid for rather than covered."""
    return 0.0 if case.penalties.frequency_shortfall is None else schedule.shortfall
