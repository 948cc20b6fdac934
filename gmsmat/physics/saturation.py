"""The frequency after a loss of power, simulated with each governor held within its headroom.

With x the drop as a share of nominal, and y the same seen through the turbines' lag T:

    M·x' = ΔP − D·x − Σ min(headroom, F·x + (A − F)·y)        T·y' = x − y

With unlimited headroom this is the paper's model [5], whose peak has a formula.
"""

import numpy as np

from gmsmat.arrays import Floats

# Seconds. Primary response has done its work by then, and slower control takes over.
DURATION = 60.0

# Seconds, and radians of a swing that is quicker than 1 rad/s. It finds peaks to about 0.1%.
_STEP = 0.1

# Enough for an inertia constant of a hundredth of a second.
_MOST_STEPS = 12_000


def simulate(
    dynamics: Floats, governor_time: float, loss: Floats, headroom: Floats
) -> tuple[Floats, Floats]:
    """The seconds since a loss, and the drop as a share of nominal, as (time, event).

    ``dynamics`` is each unit's M, D, A and F as (4, unit, event), 0 for a unit that is off.
    ``loss`` is (event,) and ``headroom`` (unit, event), both in MW. Every event needs inertia.

    >>> unit = np.array([1000.0, 100, 2000, 600]).reshape(4, 1, 1)
    >>> seconds, drop = simulate(unit, 8.0, np.array([10.0]), np.array([[np.inf]]))
    >>> round(50 * float(drop.max()), 2)
    0.5
    """
    momentum, damping = dynamics[:2].sum(axis=1)
    fast, slow = dynamics[3], dynamics[2] - dynamics[3]
    swing = np.sqrt(slow.sum(axis=0) / (momentum * governor_time)).max(initial=1.0)
    steps = int(min(DURATION * swing / _STEP, _MOST_STEPS))
    seconds, step = np.linspace(0, DURATION, steps + 1, retstep=True)
    drop, lagged = np.zeros((steps + 1, len(loss))), np.zeros(len(loss))
    # y is kept half a step ahead of x, and each moves exactly while the other is held. That is
    # of second order, and stable however little inertia there is.
    for now in range(steps):
        asked = fast * drop[now] + slow * lagged
        missing = loss - damping * drop[now] - np.minimum(asked, headroom).sum(axis=0)
        stiffness = damping + np.einsum("ue,ue->e", fast, asked < headroom)
        decay = np.maximum(stiffness * step / momentum, np.finfo(float).tiny)
        drop[now + 1] = drop[now] - missing * step / momentum * (np.expm1(-decay) / decay)
        lagged += (lagged - drop[now + 1]) * np.expm1(-step / governor_time)
    return seconds, drop
