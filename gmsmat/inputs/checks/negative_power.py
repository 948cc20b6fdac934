"""Negative values in the series of renewable plants, which meters show while a plant is idle."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gmsmat.inputs.checks.profiles import profile_directory
from gmsmat.tables.faults import Faults, quoted
from gmsmat.tables.typed_table import Table
from gmsmat.text import counted

# An idle plant draws well under this share of its size. More than that is a fault in the data.
_IDLE_DRAW = 0.05


def without_idle_draw(tables: Mapping[str, Table], faults: Faults) -> dict[str, Table]:
    """The tables with slightly negative renewable power raised to 0. Any other is refused."""
    profiles, plants, loads = tables["profiles"], tables["renewables"], tables["loads"]
    find = profile_directory(profiles).find
    peak = np.array([*(np.fmax.reduce(v, initial=0) for v in profiles.series.values()), 0])
    of_loads = [find(name) for name in loads.names("profile")]
    peak_load = float(abs(loads.numbers("scale")) @ peak[of_loads])
    allowed = {}
    for column in ("profile", "min_profile"):
        for name, scale in zip(plants.names(column), plants.numbers("scale"), strict=True):
            # A series in MW may be of a night alone, so the load too says what is slight.
            size = max(peak[find(name)], 1 if scale > 1 else peak_load)
            allowed[find(name)] = 0 if find(name) in of_loads else _IDLE_DRAW * size
    allowed.pop(-1, None)
    raised = dict(tables)
    for table in (profiles, tables["scenarios"]):
        limits = {name: allowed[find(name)] for name in table.series if find(name) in allowed}
        raised[table.layout.name] = _raised(table, limits, faults)
    return raised


def _raised(table: Table, allowed: Mapping[str, float], faults: Faults) -> Table:
    series = dict(table.series)
    for name, most in allowed.items():
        values = series[name]
        if problems := table.complain(
            values < -most, name, "is negative, but a renewable plant follows it. Give 0 or more"
        ):
            faults.problems += problems
        elif count := int((values < 0).sum()):
            faults.warnings.append(
                f"{table.source}, column {quoted(name)}: is slightly negative in "
                f"{counted(count, 'hour')}, down to {np.nanmin(values):g}. That is read as 0"
            )
            series[name] = np.maximum(values, 0)
    return replace(table, series=series)
