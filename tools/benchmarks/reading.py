"""The time to read a year of five-minute rows for 50 series.

The baseline is what Python's csv module takes merely to split the same file into cells.
"""

import csv
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import gmsmat
from tools.benchmarks.running import Bench, run

_SERIES, _HOURS, _ROWS_AN_HOUR = 50, 8760, 12
_STEP = timedelta(hours=1) / _ROWS_AN_HOUR
_ZONE = ZoneInfo("Europe/Berlin")
_EUROPEAN = str.maketrans(",.", ".,")


def _interval(begin: datetime) -> str:
    return " - ".join(f"{at.astimezone(_ZONE):%d.%m.%Y %H:%M}" for at in (begin, begin + _STEP))


# For each layout: the separator, the time column's header, and how times and numbers are written.
_LAYOUTS: dict[str, tuple[str, str, Callable[[datetime], str], Callable[[float], str]]] = {
    "ISO times in UTC": (",", "timestamp", datetime.isoformat, "{:.2f}".format),
    "local intervals, 1.234,56": (
        ";",
        "MTU (CET/CEST)",
        _interval,
        lambda value: f"{value:,.2f}".translate(_EUROPEAN),
    ),
    'US local times, "1,234.56"': (
        ",",
        "Time (CET)",
        lambda begin: f"{begin.astimezone(_ZONE):%m/%d/%Y %I:%M:%S %p}",
        '"{:,.2f}"'.format,
    ),
}


def reading(_: Bench) -> Iterator[dict[str, str]]:
    """A row for each layout, with seconds of processor time."""
    for name in _LAYOUTS:
        yield {"layout": name, **run("tools.benchmarks.reading", name).answer}


def _measured(layout: str) -> dict[str, str]:
    separator, header, stamp, number = _LAYOUTS[layout]
    generator = np.random.default_rng(1)
    levels = generator.uniform(0, 5000, 10_000).round(2)
    drawn = generator.integers(len(levels), size=(_HOURS * _ROWS_AN_HOUR, _SERIES))
    hourly = levels[drawn].reshape(_HOURS, _ROWS_AN_HOUR, _SERIES).mean(axis=1).T
    texts = np.array([number(level) for level in levels], dtype=object)
    first = datetime(2025, 12, 31, 23, tzinfo=UTC)
    rows = [[header, *(f"s{n}" for n in range(_SERIES))]]
    rows += [[stamp(first + n * _STEP), *texts[row]] for n, row in enumerate(drawn)]
    load_case = gmsmat.load_case  # imports its modules, which is not to be timed
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "profiles.csv").write_text("\n".join(map(separator.join, rows)))
        (folder / "units.csv").write_text("name,p_max\nA,5000\n")
        (folder / "loads.csv").write_text("profile\ns0\n")
        (folder / "case.toml").touch()
        del rows
        began = time.process_time()
        with open(folder / "profiles.csv", newline="") as file:
            list(map(tuple, csv.reader(file, delimiter=separator)))
        split = time.process_time()
        case = load_case(folder)
        read = time.process_time()
    np.testing.assert_allclose(case.profiles.values, hourly)
    return {"gmsmat, s": f"{read - split:.1f}", "csv, s": f"{split - began:.1f}"}


if __name__ == "__main__":
    print(json.dumps(_measured(sys.argv[1])))
