"""A small case as files, and ways to look at what comes of changing it."""

import numpy as np
import pytest

from gmsmat import CaseError, load_case

FILES = {
    "case.toml": 'name = "Süd"\n[frequency]\nrocof_max = 0.5\n[disturbance]\nfixed = 10\n',
    "units.csv": (
        "name,bus,p_min,p_max,cost,must_run,inertia,droop\n"
        "Süd 2,1,50,1200,13.75,1,9.3,0.05\n"
        "G2,4,20,150,20.5,0,8.1,\n"
    ),
    "profiles.csv": "hour,load,wind\n1,1100.5,0.8\n2,900,0.125\n3,950,0.5\n4,700,0\n",
    "loads.csv": "name,bus,profile,scale\ntown,4,load,1\n",
    "renewables.csv": "name,bus,profile,scale\nfarm,1,wind,40\n",
    "lines.csv": "name,from_bus,to_bus,reactance,limit\nL1,1,4,0.17,2000\n",
    "maintenance.csv": "unit,duration,earliest,latest\nG2,2,2,4\n",
}
PARTS = (
    "units", "cost_curves", "startup_costs", "profiles", "loads", "renewables", "scenarios", "jobs",
    "outages", "lines", "frequency", "disturbance", "uncertainty", "penalties",
)  # fmt: skip


def save(folder, **changes):
    """The case in ``folder``. A keyword replaces a file's text or bytes, or with None omits it."""
    named = {"case.toml" if name == "case" else f"{name}.csv": c for name, c in changes.items()}
    folder.mkdir(exist_ok=True)
    for name, content in (FILES | named).items():
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def load(folder, settings=None, **changes):
    return load_case(save(folder, **changes), settings)


def edited(table, old, new):
    """Keywords for :func:`save` that change one piece of one table."""
    assert old in FILES[f"{table}.csv"]
    return {table: FILES[f"{table}.csv"].replace(old, new)}


def faults_of(function, *args, **keywords):
    with pytest.raises(CaseError) as caught:
        function(*args, **keywords)
    return caught.value.problems


def assert_one(messages, *words):
    """There is exactly one message, and it has all these words."""
    assert len(messages) == 1, messages
    assert all(word in messages[0] for word in words), messages[0]


def assert_same(case, other):
    for part in PARTS:
        np.testing.assert_equal(vars(getattr(case, part)), vars(getattr(other, part)), part)
    for name in ("name", "start", "buses", "base_mva", "crew_limit", "spinning"):
        np.testing.assert_equal(getattr(case, name), getattr(other, name), name)
