"""Every decision of a plan, as arrays in the order of the case's tables."""

from dataclasses import dataclass

from gmsmat.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Powers are in MW. Arrays that are all 0 may be read-only broadcasts."""

    starts: Ints  # (job,): the first hour out, counted from 1
    commitment: Ints  # (unit, hour): 0 or 1
    shortfall: Floats  # (hour,): the part of the disturbance that is priced, not covered
    output: Floats  # (scenario, unit, hour)
    reserve: Floats  # (scenario, unit, hour): primary reserve
    spinning: Floats  # (scenario, unit, hour)
    curtailed: Floats  # (scenario, plant, hour)
    shed: Floats  # (scenario, load, hour)
