"""Helpers that tests in several folders share."""

from pathlib import Path

import pytest

import gmsmat

ROOT = Path(__file__).parents[1]


def shared(relative):
    """A public data file kept beside the checkout; the test skips where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the public data {relative} is not beside the checkout")
    return path


def contents(folder):
    """The bytes of each file in a folder, by name; a folder within it has None."""
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}


def table(*rows):
    """Columns from rows given as dicts; a cell that a row omits is blank."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def small_case(units, load, *, settings=None, profiles=None, **tables):
    """A case from lists of row dicts. Unless ``loads`` is given, one load follows ``load``."""
    tables.setdefault("loads", [{"name": "town", "profile": "load"}])
    return gmsmat.Case(
        units=table(*units),
        profiles={"hour": list(range(1, len(load) + 1)), "load": list(load), **(profiles or {})},
        settings=settings,
        **{name: table(*rows) for name, rows in tables.items() if rows},
    )
