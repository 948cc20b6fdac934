"""The columns of RTS-GMLC's tables that gmsmat reads, and the way to its files."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.tables.columns import NOT_NEGATIVE, Column, Kind, Layout
from gmsmat.tables.faults import Faults
from gmsmat.tables.reader import interpret
from gmsmat.tables.text_files import read_raw
from gmsmat.tables.typed_table import Table

START_STATES = ("Hot", "Warm", "Cold")

# The published heat-rate curves have at most five points; this leaves room for edited ones.
CURVE_POINTS = 12


def _layout(name: str, labels: str, needed: Iterable[str], optional: Iterable[str] = ()) -> Layout:
    columns = (
        *(Column(label, Kind.LABEL, required=True) for label in labels.split(", ")),
        *(Column(number, required=True) for number in needed),
        *(Column(number, default=0, within=NOT_NEGATIVE) for number in optional),
    )
    return Layout(name, columns, others="ignore")


BUS = _layout("bus", "Bus ID, Area", ["MW Load"])
BRANCH = _layout("branch", "UID, From Bus, To Bus", ["X", "Cont Rating"], ["Tr Ratio"])
DC_BRANCH = _layout("dc_branch", "UID, From Bus, To Bus", [])
DC_LIMITS = _layout("dc_branch", "UID, From Bus, To Bus", ["MW Load"])
STORAGE = _layout(
    "storage", "GEN UID, Storage, position", ["Max Volume GWh"], ["Initial Volume GWh"]
)
POINTERS = _layout("timeseries_pointers", "Simulation, Object, Parameter, Data File", [])
GEN = _layout(
    "gen",
    "GEN UID, Bus ID, Unit Type",
    [
        *("PMax MW", "PMin MW", "Min Up Time Hr", "Min Down Time Hr", "Ramp Rate MW/Min"),
        *("Fuel Price $/MMBTU", "Output_pct_0", "HR_avg_0"),
        *(f"Start Time {state} Hr" for state in START_STATES),
        *(f"Start Heat {state} MBTU" for state in START_STATES),
    ],
    [
        *("VOM", "Non Fuel Start Cost $", "Inertia MJ/MW", "Damping Ratio"),
        *("FOR", "Scheduled Maint Weeks", "Non Fuel Shutdown Cost $", "QMax MVAR"),
        *("Pump Load MW", "Storage Roundtrip Efficiency"),
        *(f"{name}_{k}" for name in ("Output_pct", "HR_incr") for k in range(1, CURVE_POINTS)),
    ],
)
TIMES = Layout(
    "series",
    tuple(Column(part, Kind.WHOLE, required=True) for part in ("Year", "Month", "Day", "Period")),
    others="series",
)


@dataclass(frozen=True, eq=False)
class SourceRow:
    table: Table
    index: int

    def __getitem__(self, column: str) -> Any:
        """A label, or a number with the layout's default for a blank."""
        if self.table.layout[column].is_text:
            return self.table.names(column)[self.index]
        return float(self.table.numbers(column)[self.index])

    def fault(self, column: str, problem: str) -> CaseError:
        return CaseError(f"{self.table.place(self.index, column)}: {problem}")


def read_rows(folder: Path, layout: Layout, *, required: bool = True) -> list[SourceRow]:
    """The rows of a table of SourceData, in which NA is a blank."""
    path = find_path(folder, f"{layout.name}.csv")
    if not required and not os.path.isfile(path):
        return []
    grid, faults = read_raw(path, layout), Faults()
    columns = [["" if cell == "NA" else cell for cell in cells] for cells in grid.columns]
    table = interpret(replace(grid, columns=columns), layout, faults)
    faults.raise_any()
    if required and not len(table):
        raise CaseError(f"{path} has no rows: get the whole file")
    return [SourceRow(table, index) for index in range(len(table))]


def find_path(folder: Path, relative: str) -> Path:
    """A path whose parts may differ from the disk's in letter case, as the pointers' do."""
    for part in relative.replace("\\", "/").split("/"):
        if not os.path.exists(folder / part) and os.access(f"{folder}/", os.R_OK):
            alike = (name for name in os.listdir(folder) if name.casefold() == part.casefold())
            part = min(alike, default=part)
        folder /= part
    return folder
