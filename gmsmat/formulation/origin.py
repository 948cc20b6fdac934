"""What a model's shift factors are computed from, which its fingerprint covers in their place."""

import numpy as np

from gmsmat.inputs.case import Case
from gmsmat.matrix.model import COMPUTED_FROM, COMPUTED_ROWS, hash_of


def origin_of_rows(case: Case, network: str) -> dict[str, str]:
    """Entries for the ``meta`` of a model with this form of the network.

    Shift factors come from solving linear equations, so their last digits differ from one processor
    to another. The case's own numbers do not.
    """
    lines = case.lines
    if network != "shift_factors" or not np.isfinite(lines.limit).any():
        return {}
    loads_vary = np.isin(case.loads.profile, case.scenarios.profile).any()
    demand = case.demand(slice(None if loads_vary else 1))
    buses = (lines.from_bus, lines.to_bus, case.units.bus, case.renewables.bus, case.loads.bus)
    reals = (lines.reactance / case.base_mva, lines.shift, lines.limit, demand)
    return {COMPUTED_ROWS: "line_limit", COMPUTED_FROM: hash_of(buses, reals)}
