"""Refusing a model that cannot fit in memory, before any of it is built."""

import contextlib
import math
import os
from pathlib import Path

import numpy as np

from gmsmat.errors import CaseError
from gmsmat.formulation.network import line_entries
from gmsmat.inputs.case import Case
from gmsmat.text import counted

# Peak bytes per nonzero while a matrix is assembled, and per nonzero of each further scenario.
_ASSEMBLY_BYTES = 70
_STACKED_BYTES = 30
# Nonzeros per unit and hour in a scenario's output, reserve and ramp rows.
_UNIT_ENTRIES = 30


def check_size(case: Case, network: str, *, stacked: bool) -> None:
    """Raise CaseError if the two-stage form, or with ``stacked`` the extensive one, is too big."""
    units, hours, scenarios = case.units, case.num_hours, len(case.scenarios)
    first = 10 * len(units) + int(np.minimum([units.min_up, units.min_down], hours).sum())
    second = (
        _UNIT_ENTRIES * len(units) + 4 * len(case.cost_curves.unit) + line_entries(case)[network]
    )
    loads_vary = np.isin(case.loads.profile, case.scenarios.profile).any()
    series = 4 * (len(units) + len(case.renewables)) + loads_vary * 6 * (
        len(case.loads) + len(case.lines)
    )
    each_scenario = 8 * series + stacked * _STACKED_BYTES * second
    needed = hours * (_ASSEMBLY_BYTES * (first + second) + scenarios * int(each_scenario))
    if needed > (limit := _memory()):
        raise CaseError(
            f"the model for {counted(len(units), 'unit')}, {counted(hours, 'hour')} and "
            f"{counted(scenarios, 'scenario')} "
            f"needs about {needed / 1e9:,.1f} GB, and the limit here is {limit / 1e9:,.1f} GB. "
            "Shorten the horizon, or keep fewer scenarios with `gmsmat scenarios`"
        )


def _memory() -> float:
    """The machine's memory in bytes, or its container's; infinite where neither can be asked."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
