"""Buses, lines and islands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs import components
from gmsmat.inputs.checks.names import numbered_names
from gmsmat.physics.network import Network
from gmsmat.tables.columns import TINY
from gmsmat.tables.faults import Faults, listed, nearest, quoted
from gmsmat.tables.typed_table import Table

_ONLY_BUS = "system"


def check_lines(
    table: Table, connected: Sequence[Table], faults: Faults
) -> tuple[components.Lines, tuple[str, ...], list[Ints]]:
    """The lines, the buses' names, and the bus of each row of the ``connected`` tables."""
    ends = table.names("from_bus"), table.names("to_bus")
    reached = dict.fromkeys(bus for pair in zip(*ends, strict=True) for bus in pair)
    others = (bus for other in connected for bus in other.names("bus"))
    buses = tuple(reached | dict.fromkeys(others)) if len(table) else (_ONLY_BUS,)
    position = {bus: at for at, bus in enumerate(buses)}

    def located(names: Sequence[str]) -> Ints:
        return np.array([position.get(bus, 0) for bus in names], dtype=np.int64)

    if len(table) and table.sound("from_bus", "to_bus"):
        faults.problems += table.complain(
            located(ends[0]) == located(ends[1]),
            "to_bus",
            "is also the from_bus. Correct one end, or delete the line",
        )
        for other in connected:
            _check_connections(other, reached, faults)
    reactance, limit = table.numbers("reactance"), table.numbers("limit")
    faults.problems += table.complain(
        abs(reactance) < TINY,
        "reactance",
        "leaves the flow undefined. Merge the two buses into one, or give a small reactance",
    )
    lines = components.Lines(
        name=numbered_names(table, "line", faults),
        from_bus=located(ends[0]),
        to_bus=located(ends[1]),
        reactance=reactance,
        limit=np.where(limit == 0, np.inf, limit),
        shift=table.numbers("shift"),
    )
    return lines, buses, [located(other.names("bus")) for other in connected]


def check_islands(tables: Mapping[str, Table], parts: Mapping[str, Any], faults: Faults) -> None:
    """Refuse loads that no supply can reach, and warn of separate islands."""
    lines, buses, loads = parts["lines"], parts["buses"], tables["loads"]
    located = all(table.sound("bus", "from_bus", "to_bus") for table in tables.values())
    if not len(lines) or not located or "" in buses:
        return
    ends = lines.from_bus, lines.to_bus
    solvable = abs(lines.reactance) >= TINY
    network = Network(len(buses), *ends, 1 / np.where(solvable, lines.reactance, 1), lines.shift)
    if solvable.all() and (lines.reactance < 0).any():
        with faults.collecting():  # reactances may cancel
            network.transfer(np.zeros((len(buses), 1)))
    island = network.island
    load_bus, (least, most) = parts["loads"].bus, _extremes(parts)
    supply_bus = np.concatenate([parts["units"].bus, parts["renewables"].bus, load_bus[least < 0]])
    reached = [buses[at] for at in np.union1d(lines.from_bus, lines.to_bus)]
    names = loads.names("bus")
    faults.problems += loads.complain(
        (most > 0) & ~np.isin(island[load_bus], island[supply_bus]),
        "bus",
        lambda row: (
            "has no supply: no line leads from it to a unit or a renewable plant. "
            f"Add a line, or correct the bus{_nearest_bus(names[row], reached)}"
        ),
    )
    _, first, size = np.unique(island, return_index=True, return_counts=True)
    if len(first) > 1:
        sizes = (f"{n} around bus {quoted(buses[at])}" for at, n in zip(first, size, strict=True))
        faults.warnings.append(
            f"the buses form {len(first)} islands ({listed(sizes)}). Each balances by itself, but "
            "they still share one frequency in the model"
        )


def _extremes(parts: Mapping[str, Any]) -> Floats:
    """The least and the most of 0 and each load's forecast MW, as (2, load)."""
    loads, values = parts["loads"], parts["profiles"].values
    ends = np.array([values.min(axis=1, initial=0), values.max(axis=1, initial=0)])
    return np.sort(np.pad(ends, ((0, 0), (0, 1)))[:, loads.profile] * loads.scale, axis=0)


def _check_connections(table: Table, reached: dict[str, None], faults: Faults) -> None:
    names = table.names("bus")
    if len(table) and "bus" not in table.columns:
        faults.problems.append(
            f"{table.source}: the column bus is missing, and a case with lines needs it. Add it"
        )
    elif table.sound("bus"):
        blank = [not bus for bus in names]
        faults.problems += table.complain(
            blank, "bus", "is blank, but the case has lines. Name a bus"
        )
    faults.warnings += table.complain(
        [bool(bus) and bus not in reached for bus in names],
        "bus",
        lambda row: f"is a bus that no line reaches{_nearest_bus(names[row], [*reached])}",
    )


def _nearest_bus(name: str, reached: list[str]) -> str:
    close = None if name in reached else nearest(name, reached, cutoff=0)
    return f"; the nearest name on a line is {quoted(close)}" if close else ""
