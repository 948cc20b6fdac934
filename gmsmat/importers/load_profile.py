"""The hourly series that stretches a snapshot's loads over a horizon."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gmsmat.arrays import Floats
from gmsmat.errors import CaseError
from gmsmat.files import PathLike
from gmsmat.inputs.checks.profiles import check_profiles
from gmsmat.inputs.checks.timeline import read_profiles
from gmsmat.inputs.schema import PROFILES
from gmsmat.tables.columns import Column
from gmsmat.tables.faults import Faults, listed
from gmsmat.tables.headers import find_columns
from gmsmat.tables.raw_table import RawTable
from gmsmat.tables.text_files import read_raw, read_text


def read_load_profile(
    given: PathLike | Iterable[float] | None, column: str | None
) -> tuple[Floats, datetime | None]:
    """The values in hour order, and the first of their timestamps if they have any."""
    if given is None and column is not None:
        raise CaseError("a column is named, but no load profile: give its file with --load-profile")
    if isinstance(given, str | os.PathLike):
        raw = _file_raw(Path(given), column)
    else:
        values = [1] if given is None else list(given)
        raw = RawTable("load_profile", ["load"], [values], range(1, len(values) + 1))
    faults = Faults()
    table, clock = read_profiles(_with_hours(raw), None, faults)
    horizon = check_profiles(table, faults)
    faults.raise_any()
    names = horizon.profiles.name
    if not names or not horizon.hours:
        raise CaseError(f"{raw.source} has no column of numbers: give one value for each hour")
    position = 0 if column is None and len(names) == 1 else horizon.directory.find(column or "load")
    if position < 0:
        raise CaseError(f"{raw.source} has the columns {listed(names)}: choose one with --column")
    return horizon.profiles.values[position], clock.start


def _file_raw(path: Path, column: str | None) -> RawTable:
    """A table with a column of hours or of load, or else one column under any header or none."""
    load = Column(column or "load", aliases=("demand", "factor"))
    try:
        return read_raw(path, replace(PROFILES, columns=(*PROFILES.columns, load)))
    except CaseError:
        if re.search("[,;\t|]", text := read_text(path)):
            raise
    cells = {row: cell for row, cell in enumerate(text.splitlines(), 1) if cell.strip()}
    first = min(cells, default=0)
    header = cells.pop(first) if re.match(r"\W*[^\W\d]", cells.get(first, "")) else load.name
    return RawTable(path.name, [header], [list(cells.values())], list(cells))


def _with_hours(raw: RawTable) -> RawTable:
    """Where no column gives the hours, the rows are in their order."""
    if "hour" in find_columns([str(cell) for cell in raw.header], PROFILES):
        return raw
    hours = list(range(1, len(raw.rows) + 1))
    return replace(raw, header=["hour", *raw.header], columns=[hours, *raw.columns])
