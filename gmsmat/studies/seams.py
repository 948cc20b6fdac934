"""The energy limits of a window of hours, where a limit may reach beyond the window."""

from dataclasses import replace

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import rows_of
from gmsmat.inputs.windows import altered, window_of


def limits_in(case: Case, hours: slice) -> Ints:
    """The positions of the energy limits that have any of these hours."""
    limits = case.energy_limits
    return np.flatnonzero((limits.start <= hours.stop) & (limits.end > hours.start))


def with_cut_limits(case: Case, hours: slice) -> Case:
    """A window of the case with each of :func:`limits_in` cut to it. Their MWh stay whole."""
    limits = rows_of(case.energy_limits, limits_in(case, hours))
    first, last = limits.start - hours.start, np.minimum(limits.end, hours.stop) - hours.start
    cut = replace(limits, start=np.maximum(first, 1), end=last)
    return altered(window_of(case, hours.start, hours.stop), energy_limits=cut)


def limits_left(case: Case, hours: slice, output: Floats) -> tuple[Floats, Floats]:
    """The least and the most MWh that are left for :func:`limits_in` these hours, by an
    ``output`` in all the other hours. It is given as (unit, hour) for the whole horizon."""
    limits, elsewhere = rows_of(case.energy_limits, limits_in(case, hours)), output.copy()
    elsewhere[:, hours] = 0
    used = limits.totals(elsewhere)
    return limits.min - used, limits.max - used
