"""MATPOWER's DC lines, as links."""

import math

from gmsmat.importers.draft import Draft
from gmsmat.importers.matpower_tables import MatrixRow
from gmsmat.tables.cells import LARGEST


def add_link(draft: Draft, row: MatrixRow, name: str) -> None:
    """Add a row of mpc.dcline, whose PMIN and PMAX bound the flow from F_BUS to T_BUS."""
    least, most = row.number("PMIN", -math.inf), row.number("PMAX", math.inf)
    if max(-least, most) >= LARGEST:
        raise row.fault("a link needs its limits: give a finite PMIN and PMAX")
    if least > most:
        raise row.fault(f"PMIN is {least:g}, above PMAX of {most:g}: correct one")
    if least > 0 or most < 0:
        draft.leave_out("the least flow of DC lines, which may carry nothing", name)
    if row.number("LOSS0") or row.number("LOSS1"):
        draft.leave_out("the losses of DC lines", name)
    draft.add(
        "links",
        name=name,
        from_bus=row.bus("F_BUS"),
        to_bus=row.bus("T_BUS"),
        limit=max(0.0, most),
        reverse_limit=max(0.0, -least),
    )
