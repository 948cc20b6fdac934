"""Which generators of a MATPOWER file are no synchronous machines, and so have no inertia."""

from pathlib import Path

from gmsmat.errors import CaseError
from gmsmat.importers.matpower_tables import MatpowerTables

# Codes and names from MATPOWER's gentypes and genfuels, and those of RTS-GMLC's gen_name.
_NOT_SYNCHRONOUS = {
    *("wt", "ws", "w1", "w2", "w3", "w4", "wind"),
    *("pv", "rtpv", "solar"),
    *("ba", "es", "fw", "ess", "battery", "storage"),  # stores other than pumped water or air
    *("fc", "dc", "sv", "dl"),  # fuel cells, DC ties, static compensators and loads
}


def not_synchronous(path: Path, tables: MatpowerTables) -> set[int]:
    """The rows of mpc.gen, counted from 1, that the file marks as such plant."""
    count = len(tables.gen)
    for field, kinds in tables.gen_kinds.items():
        if len(kinds) != count:
            raise CaseError(
                f"{path}: mpc.{field} does not list one kind for each of the {count} generators, "
                "so wind and solar plants cannot be told from the rest: write it out as one list, "
                "or leave out --typical-dynamics"
            )
    marks = [[[kind] for kind in kinds] for kinds in tables.gen_kinds.values()]
    if len(tables.gen_names) == count:
        marks.append([cells[1:] for cells in tables.gen_names])
    return {
        position
        for rows in marks
        for position, cells in enumerate(rows, 1)
        if _NOT_SYNCHRONOUS.intersection(map(str.casefold, cells))
    }
