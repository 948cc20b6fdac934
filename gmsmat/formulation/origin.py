"""What a model's shift factors are computed from, which its fingerprint covers in their place."""

import numpy as np

from gmsmat.arrays import Ints
from gmsmat.inputs.case import Case
from gmsmat.matrix.model import Origin, hash_of


def origin_of_rows(case: Case, network: str) -> Origin | None:
    """The origin of the line rows in this form of the network; None if none are computed.

    Shift factors come from solving linear equations, so their last digits differ from one processor
    to another. The case's own numbers do not.
    """
    lines = case.lines
    if network != "shift_factors" or not np.isfinite(lines.limit).any():
        return None
    loads_vary = np.isin(case.loads.profile, case.scenarios.profile).any()
    demand = case.demand(slice(None if loads_vary else 1))
    buses: tuple[Ints, ...]
    buses = (lines.from_bus, lines.to_bus, case.units.bus, case.renewables.bus, case.loads.bus)
    buses += tuple(b for b in (case.stores.bus, case.links.from_bus, case.links.to_bus) if len(b))
    reals = (lines.reactance / case.base_mva, lines.shift, lines.limit, demand)
    return Origin("line_limit", hash_of(buses, reals))
