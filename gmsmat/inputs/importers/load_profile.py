"""The hourly series that stretches a snapshot's loads over a horizon."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path

from gmsmat.arrays import Floats
from gmsmat.errors import CaseError
from gmsmat.files import PathLike
from gmsmat.inputs.checks.profiles import check_profiles
from gmsmat.inputs.checks.timeline import read_profiles
from gmsmat.inputs.faults import Faults, listed
from gmsmat.inputs.grid import Grid
from gmsmat.inputs.schema import PROFILES
from gmsmat.inputs.text import read_grid, read_text


def read_load_profile(
    given: PathLike | Iterable[float] | None, column: str | None
) -> tuple[Floats, datetime | None]:
    """The values in hour order, and the first of their timestamps if they have any."""
    if given is None and column is not None:
        raise CaseError("a column is named, but no load profile: give its file with --load-profile")
    if isinstance(given, str | os.PathLike):
        grid = _file_grid(Path(given))
    else:
        grid = _numbered(
            "load_profile", "load", dict(enumerate([1] if given is None else given, 1))
        )
    faults = Faults()
    table, clock = read_profiles(grid, None, faults)
    horizon = check_profiles(table, faults)
    faults.raise_any()
    names = horizon.profiles.name
    if not names or not horizon.hours:
        raise CaseError(f"{grid.source} has no column of numbers: give one value for each hour")
    position = 0 if column is None and len(names) == 1 else horizon.directory.find(column or "load")
    if position < 0:
        raise CaseError(f"{grid.source} has the columns {listed(names)}: choose one with --column")
    return horizon.profiles.values[position], clock.start


def _file_grid(path: Path) -> Grid:
    """A table like profiles.csv, or a lone column with or without a header."""
    text = read_text(path)
    if re.search("[,;\t|]", text):
        return read_grid(path, PROFILES)
    cells = {row: cell for row, cell in enumerate(text.splitlines(), 1) if cell.strip()}
    first = min(cells, default=0)
    has_header = re.match(r"\W*[^\W\d]", cells.get(first, ""))
    return _numbered(path.name, cells.pop(first) if has_header else "load", cells)


def _numbered(source: str, header: str, cells: Mapping[int, object]) -> Grid:
    hours = list(range(1, len(cells) + 1))
    return Grid(source, ["hour", header], [hours, list(cells.values())], list(cells))
