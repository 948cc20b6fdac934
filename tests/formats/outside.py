"""Other people's solvers, run on exported files, and a small case with awkward names to run."""

import importlib.util
import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from tests.support import small_case

NAMES = ["Süd 2", "Süd_2", "a,b", "$name", "風力" * 90]


def awkward_case():
    """Five units on three buses, with a job, two scenarios, and lines and limits that bind."""
    dynamics = {"inertia": 5, "droop": 0.05, "damping": 1, "ramp_up": 45, "ramp_down": 45}
    units = [
        {"name": name, "bus": "BND RHS"[: 3 + at % 2 * 4], "p_min": 10 + at, "p_max": 70 - at / 3}
        | {"cost": 20 + 7.1 * at, "no_load_cost": 90, "startup_cost": 50, **dynamics}
        for at, name in enumerate(NAMES)
    ]
    return small_case(
        units,
        [101.3, 140.7, 171.1, 120.9],
        profiles={"wind": [20] * 4},
        loads=[{"name": "=1+1", "bus": "<b>x</b>", "profile": "load"}],
        renewables=[{"name": "*", "bus": "BND", "profile": "wind", "curtailment_cost": 3}],
        scenarios=[
            {"scenario": name, "probability": share, "hour": hour, "wind": level + hour / 7}
            for name, share, level in (("calm day", 0.3, 5), ("calm,day", 0.7, 35))
            for hour in range(1, 5)
        ],
        maintenance=[{"name": "'MARKER'", "unit": NAMES[0], "duration": 2, "cost": 11}],
        lines=[
            {"from_bus": "BND", "to_bus": "<b>x</b>", "reactance": 0.1, "limit": 90},
            {"from_bus": "BND RHS", "to_bus": "<b>x</b>", "reactance": 0.13},
            {"from_bus": "BND", "to_bus": "BND RHS", "reactance": 0.17, "shift": 1},
        ],
        settings={
            "name": "my case",
            "frequency": {"rocof_max": 0.3, "nadir_max": 0.5, "qss_max": 0.25},
            "disturbance.load_share": 0.06,
        },
    )


def lacking(what):
    """A user may lack a solver, but CI must try every one."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def program(name):
    beside_python = shutil.which(name, path=sysconfig.get_path("scripts"))
    return beside_python or shutil.which(name) or lacking(name)


def run(name, *arguments):
    command = [program(name), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout


def highs(model, solution, style=0):
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(model)) != highspy.HighsStatus.kError
    solver.run()
    solver.writeSolution(str(solution), style)
    return solver.getInfo().objective_function_value


def cbc(model, solution, printing="normal"):
    log = run("cbc", model, "-solve", "-printingOptions", printing, "-solution", solution)
    found = re.search(r"Objective value: +(\S+)", log)
    return found and float(found[1])


def scip(model, solution):
    if not importlib.util.find_spec("pyscipopt"):
        lacking("pyscipopt")
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.optimize()
    if not solver.getNSols():
        return None
    solver.writeBestSol(str(solution))
    return solver.getObjVal()


def glpk(model, solution, option="-w"):
    run("glpsol", "--freemps", model, option, solution)
    return float(re.search(r"Objective: +cost = (\S+)", solution.read_text())[1])


SOLVERS = [highs, cbc, scip, glpk]
