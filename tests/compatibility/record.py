"""Write the files in released/ with whichever gmsmat is imported.

They were written by commit fa3e48a, and stand for what its users have stored. Never write them
again: give a later release a folder of its own.

    python -m tests.compatibility.record FOLDER
"""

import json
import sys
from contextlib import chdir
from pathlib import Path

import highspy

import gmsmat
from tests.compatibility.surface import describe
from tests.support import small_case


def _case():
    """Four hours that use every table of format 1, and in which the frequency limits cost money."""
    dynamics = {"inertia": 5, "droop": 0.05, "damping": 1}
    return small_case(
        [
            {"name": "Süd 2", "bus": 1, "p_min": 20, "p_max": 150, "min_up": 2, **dynamics},
            {"name": "gas", "bus": 2, "p_min": 10, "p_max": 120, "cost": 40, **dynamics},
            {"name": "oil, old", "bus": 3, "p_min": 5, "p_max": 100, "cost": 90, **dynamics},
        ],
        [90, 130, 110, 70],
        profiles={"wind": [0.5, 0.2, 0.4, 0.9]},
        loads=[{"name": "town", "bus": 3, "profile": "load"}],
        renewables=[{"name": "farm", "bus": 2, "profile": "wind", "scale": 40}],
        scenarios=[
            {"scenario": name, "probability": share, "hour": hour, "wind": wind}
            for name, share, winds in (("calm", 0.4, [0.3, 0, 0.1, 0.6]), ("gale", 0.6, [0.8] * 4))
            for hour, wind in enumerate(winds, 1)
        ],
        maintenance=[{"unit": "gas", "duration": 2, "preferred_start": 2, "deviation_cost": 7}],
        outages=[{"unit": "oil, old", "start": 4, "end": 4}],
        lines=[
            {"from_bus": 1, "to_bus": 2, "reactance": 0.1},
            {"from_bus": 1, "to_bus": 3, "reactance": 0.13, "limit": 65},
            {"from_bus": 2, "to_bus": 3, "reactance": 0.07, "limit": 90},
        ],
        cost_curves=[
            {"unit": "Süd 2", "output": output, "cost": cost}
            for output, cost in ((20, 500), (80, 1700), (150, 3450))
        ],
        startup_costs=[
            {"unit": "gas", "hours_off": hours, "cost": cost} for hours, cost in ((1, 50), (2, 80))
        ],
        settings={
            "name": "released",
            "start": "2026-01-05T00:00:00",
            "frequency": {"rocof_max": 0.5, "nadir_max": 0.8, "qss_max": 0.4},
            "disturbance.fixed": 20,
            "maintenance.crew_limit": 1,
            "reserve.spinning": 5,
            "uncertainty.std": 0.1,
        },
    )


def record():
    _case().write("case")
    case = gmsmat.load_case("case")
    case.write("case.xlsx")
    result = gmsmat.solve(case, gap=0)
    result.write("plan", report=False)
    result.write("plan.xlsx")
    gmsmat.compare(case, gap=0).write("comparison", report=False)
    gmsmat.evaluate(case, "plan", samples=3).write("evaluation", report=False)
    gmsmat.export(case, "model.h5", network="shift_factors")
    for network in ("shift_factors", "angles"):
        (model,) = gmsmat.export(case, "model.mps", network=network)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(model))
        highs.run()
        highs.writeSolution(f"{network}.sol", 4)
        model.unlink()
    Path("surface.json").write_text(_one_entry_a_line(describe(case, "plan")))


def _one_entry_a_line(surface):
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in surface.items()
    )
    return "{" + "\n},\n".join(parts) + "\n}}\n"


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with chdir(sys.argv[1]):
        record()
