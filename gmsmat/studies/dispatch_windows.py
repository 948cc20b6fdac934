"""The windows in which a fixed plan is dispatched, so that memory does not grow with the horizon.

A window's LP begins one hour early. That hour's powers are not chosen again but taken from the
window before, which holds the ramps across the seam, and the stored energy.
It also ends some hours late, so that no unit is left too high or too low for what comes next.
"""

from dataclasses import dataclass

import numpy as np

from gmsmat.inputs.case import Case

# Hours. Up to a month is dispatched as one LP, which knows the whole of its sample in advance.
_LONGEST_UNDIVIDED = 744

# Hours. Longer windows make each simplex step dearer, and shorter ones add overhead.
_LENGTH = 168

# The most hours that a window looks ahead, which only a unit that can hardly ramp asks for.
_LONGEST_LOOK_AHEAD = 168

# Hours. With a day in view, a store's daily cycle is not bent by the level asked of it at the end.
_FOR_ENERGY = 24


@dataclass(frozen=True)
class Window:
    """The hours of one LP and the part of them that counts, as positions counted from 0."""

    solved: slice
    kept: slice

    @property
    def ahead(self) -> slice:
        """The hours that the LP decides: those kept, and those that it looks ahead to."""
        return slice(self.kept.start, self.solved.stop)

    @property
    def kept_within(self) -> slice:
        """The kept hours, counted from the first hour of the LP."""
        return slice(self.kept.start - self.solved.start, self.kept.stop - self.solved.start)


def dispatch_windows(case: Case) -> list[Window]:
    """Windows whose kept hours cover the horizon once, in order."""
    hours, ahead = case.num_hours, _look_ahead(case)
    length = hours if hours <= _LONGEST_UNDIVIDED else _LENGTH
    return [
        Window(
            solved=slice(max(first - 1, 0), min(first + length + ahead, hours)),
            kept=slice(first, min(first + length, hours)),
        )
        for first in range(0, hours, length)
    ]


def _look_ahead(case: Case) -> int:
    """Twice the hours in which the slowest unit crosses its range, and the hour of its stop.

    Once lets every unit reach any output in time. Twice leaves room for the others to answer it.
    """
    units = case.units
    span, ramp = units.p_max - units.p_min, np.minimum(units.ramp_up, units.ramp_down)
    crossing = np.divide(span, ramp, out=np.where(span > 0, np.inf, 0.0), where=ramp > 0)
    least = _FOR_ENERGY if case.ties_hours else 0
    return int(np.clip(2 * np.ceil(crossing.max()) + 1, least, _LONGEST_LOOK_AHEAD))
