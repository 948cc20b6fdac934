"""The tables of a MATPOWER file, by the column names of its case format."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gmsmat.errors import CaseError
from gmsmat.importers import matlab
from gmsmat.tables.cells import LARGEST
from gmsmat.tables.text_files import MAX_BYTES, read_text

# Each table's columns, as far as the last that a DC model needs.
_COLUMNS = {
    "baseMVA": ["baseMVA"],
    "bus": ["BUS_I", "BUS_TYPE", "PD", "QD", "GS"],
    "gen": ["GEN_BUS", "PG", "QG", "QMAX", "QMIN", "VG", "MBASE", "GEN_STATUS", "PMAX", "PMIN"],
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS".split(),  # noqa: SIM905
    "gencost": ["MODEL", "STARTUP", "SHUTDOWN", "NCOST"],
    "dcline": [
        *("F_BUS", "T_BUS", "BR_STATUS", "PF", "PT", "QF", "QT", "VF", "VT", "PMIN", "PMAX"),
        *("QMINF", "QMAXF", "QMINT", "QMAXT", "LOSS0", "LOSS1"),
    ],
}


@dataclass(frozen=True)
class MatrixRow:
    path: Path
    line: int
    table: str
    position: int  # from 1
    values: list[float]

    def fault(self, problem: str) -> CaseError:
        place = f"{self.path}, line {self.line} ({self.table} row {self.position})"
        return CaseError(f"{place}: {problem}")

    def __getitem__(self, column: str) -> float:
        """A value as the file has it, which may be infinite or NaN."""
        return self.values[_COLUMNS[self.table].index(column)]

    def number(self, column: str, unlimited: float | None = None) -> float:
        """A finite number, or else the infinity given as ``unlimited``."""
        value = self[column]
        if unlimited and abs(value) >= LARGEST and value * unlimited > 0:
            return unlimited
        if not abs(value) < LARGEST:
            raise self.fault(f"{column} is {value:g}: give a finite number")
        return value

    def bus(self, column: str) -> str:
        number = self.number(column)
        if number % 1:
            raise self.fault(f"{column} is {number:g}: give a whole bus number")
        return f"{number:.0f}"

    def cost_data(self, per_point: int) -> list[float]:
        """The numbers that NCOST counts, without the padding after them."""
        count, data = self.number("NCOST"), self.values[len(_COLUMNS["gencost"]) :]
        if count % 1 or not 0 <= count * per_point <= len(data):
            raise self.fault(f"NCOST is {count:g}, but {len(data)} numbers follow: correct it")
        data = data[: int(count) * per_point]
        if not all(abs(value) < LARGEST for value in data):
            raise self.fault("a cost is not a finite number: correct it")
        return data


@dataclass(frozen=True)
class MatpowerTables:
    base_mva: float
    bus: list[MatrixRow]
    gen: list[MatrixRow]
    branch: list[MatrixRow]
    gencost: list[MatrixRow]
    gen_names: list[list[str]]  # as many rows as the file gives: a name, and perhaps its kind
    gen_kinds: dict[str, list[str]]  # gentype and genfuel, where the file has them
    other_fields: list[str]
    dcline: list[MatrixRow] = field(default_factory=list)


def read_tables(path: Path, dcline: bool) -> MatpowerTables:
    """The file's tables. Without ``dcline``, that table is one of the other fields."""
    if path.suffix.lower() == ".mat":
        raise CaseError(f"{path} is a binary file: in MATPOWER, write it as .m with savecase")
    used = [name for name in _COLUMNS if dcline or name != "dcline"]
    fields = matlab.read_fields(path, _text(path), used)
    tables = {name: _rows(path, name, fields.get(name)) for name in used}
    for name in ("bus", "gen", "baseMVA"):
        if not tables[name]:
            raise CaseError(f"{path} gives no mpc.{name}: add it, if this is a MATPOWER case file")
    base_mva = tables.pop("baseMVA")[0].number("baseMVA")
    names = matlab.strings(fields["gen_name"]) if "gen_name" in fields else []
    kinds: dict[str, list[str]] = {
        name: [cell for row in matlab.strings(fields[name]) for cell in row]
        for name in ("gentype", "genfuel")
        if name in fields
    }
    others = [name for name in fields if name not in (*used, "version", "gen_name")]
    return MatpowerTables(base_mva, gen_names=names, gen_kinds=kinds, other_fields=others, **tables)


def _text(path: Path) -> str:
    """MATLAB saves in the local code page, which matters little: all but comments is ASCII."""
    try:
        return read_text(path)
    except CaseError:
        with suppress(OSError):
            if path.is_file() and path.stat().st_size <= MAX_BYTES:
                return path.read_bytes().decode("utf-8-sig", errors="replace")
        raise


def _rows(path: Path, table: str, value: matlab.Statement | None) -> list[MatrixRow]:
    found = matlab.numbers(path, table, value) if value else []
    rows = [MatrixRow(path, line, table, at, cells) for at, (line, cells) in enumerate(found, 1)]
    usual = Counter(len(row.values) for row in rows).most_common(1)
    for row in rows:
        width, needed = len(row.values), _COLUMNS[table]
        if width < len(needed):
            raise row.fault(f"it has {width} values: give {len(needed)}, up to {needed[-1]}")
        # A cost row states its own length. In any other, a lost value would shift the rest.
        if width != usual[0][0] and table != "gencost":
            raise row.fault(f"it has {width} values, and other rows {usual[0][0]}: give as many")
    return rows
