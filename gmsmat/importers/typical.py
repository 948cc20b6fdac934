"""Typical inertia and governor data, for sources that have none."""

import math

# Round figures from the usual ranges for synchronous plant. Size is all that every source tells.
_INERTIA_BELOW_MW = {100.0: 3.0, 300.0: 4.0, math.inf: 5.0}
_GOVERNOR = {"droop": 0.05, "turbine_fraction": 0.3, "damping": 1.0}

# Seconds on its rating. Without a turbine, a machine has about half the usual inertia.
CONDENSER_INERTIA = 2.0


def typical_dynamics(p_max: float) -> dict[str, float]:
    """Columns of units.csv for a synchronous unit of this size in MW."""
    inertia = next(seconds for size, seconds in _INERTIA_BELOW_MW.items() if p_max < size)
    return {"inertia": inertia, **_GOVERNOR}
