"""Which further events a plan must withstand, under the limits in force at its security level."""

import math

from gmsmat.arrays import Bools
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Frequency
from gmsmat.inputs.security import LIMITS


def trips_at(case: Case, limits: Frequency) -> Bools:
    """The units whose trip is an event, as (unit,). Without a limit, none is."""
    limited = any(math.isfinite(getattr(limits, name)) for name in LIMITS)
    return case.units.can_trip & (case.units.p_max > 0) & (case.disturbance.unit_trip and limited)


def saturates(limits: Frequency) -> bool:
    """Whether the nadir limit must hold with each governor held to its headroom."""
    return limits.saturation and math.isfinite(limits.nadir_max)
