"""Known outages of units and of renewable plants."""

import numpy as np

from gmsmat.inputs import components
from gmsmat.inputs.checks.names import Directory
from gmsmat.inputs.checks.profiles import Horizon
from gmsmat.tables.faults import Faults
from gmsmat.tables.typed_table import Table


def check_outages(
    table: Table,
    names: Directory,
    units: components.Units,
    plants: components.Renewables,
    horizon: Horizon,
    faults: Faults,
) -> components.Outages:
    """The outages. ``names`` are the units' names, which win over those of plants."""
    start = table.numbers("start")
    end = table.numbers("end", np.maximum(start, horizon.hours))
    faults.problems += table.complain(
        end < start, "end", lambda row: f"is before the start, hour {start[row]:g}. Swap them"
    )
    unused = f"is outside hours 1 to {horizon.hours}, so the outage has no effect"
    faults.warnings += table.complain(start > horizon.hours, "start", unused)
    faults.warnings += table.complain(end < 1, "end", unused)
    unit, plant = names.resolve_either(plants.name, table, "unit", faults)
    size = np.where(
        unit >= 0, np.append(units.p_max, np.inf)[unit], np.append(plants.capacity, np.inf)[plant]
    )
    available = table.numbers("available")
    faults.problems += table.complain(
        available > size,
        "available",
        lambda row: (
            f"is above its {'p_max' if unit[row] >= 0 else 'capacity'}, {size[row]:g}. "
            "Give the MW that are left during the outage"
        ),
    )
    return components.Outages(
        unit=unit,
        start=table.wholes("start"),
        end=np.nan_to_num(end).astype(np.int64),
        plant=plant,
        available=available,
        forced=table.numbers("forced") > 0,
    )
