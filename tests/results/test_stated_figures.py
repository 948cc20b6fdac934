"""Whatever a result states is checked, and what other programs may rightly state passes."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gmsmat
from tests.results.plans import result_of, schedule_of, steady, system
from tests.results.test_reading import edit
from tests.support import small_case


@pytest.fixture(scope="module")
def result():
    """It costs 8,250, and its bound proves 1%."""
    job = {"name": "J", "unit": "C", "duration": 2, "earliest": 3}
    case = system(maintenance=[job], settings={"start": "2026-03-01 21:00"})
    found = result_of(case, steady(case), bound=8167.5, job_costs={"J": 12.0})
    return replace(found, options={"security": "full", "gap": 0.001})


@pytest.fixture
def folder(result, tmp_path):
    result.write(tmp_path, report=False)
    return tmp_path


def rules(result, folder):
    return [found.rule for found in gmsmat.verify(result.case, folder)]


def restate(folder, **figures):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | figures))


@pytest.mark.parametrize(
    ("figures", "rule"),
    [
        ({"status": "optimal"}, "status"),
        ({"status": "optimal", "bound": None, "gap": None}, "status"),
        ({"status": "infeasible"}, "status"),
        ({"gap": 0.0099}, "gap"),
        ({"bound": 8200}, "gap"),
        ({"bound": None}, "gap"),
        ({"costs": {"fuel": 5}}, "cost"),
        ({"options": {"fix": {"J": 4}}}, "starts"),
        ({"bound": 8250, "gap": 0, "status": "optimal"}, "solution_file"),
        ({"job_costs": {"J": 2}}, "solution_file"),
        ({"verified": False}, "solution_file"),
    ],
)
def test_a_changed_summary_fails(result, folder, figures, rule):
    restate(folder, **figures)
    assert set(rules(result, folder)) == {rule}


@pytest.mark.parametrize(
    "figures",
    [
        {"status": "optimal", "bound": None, "gap": None},
        {"status": "optimal", "options": {}},
        {"gap": 0.0101},  # 82.5 / 8167.5, as a share of the bound and rounded
        {"costs": {"fuel": 5}},
    ],
)
def test_another_programs_way_of_stating_it_passes(result, folder, figures):
    with h5py.File(folder / "solution.h5", "w") as file:
        file["x"] = [1, 2]
    restate(folder, versions={"other": "1"}, **figures)
    assert rules(result, folder) == []


@pytest.mark.parametrize(
    ("file", "old", "new", "broken"),
    [
        ("maintenance.csv", "03-01 23:00", "03-01 22:00", ["stated_time"]),
        ("maintenance.csv", "03-02 01:00", "03-03 01:00", ["stated_time"]),
        ("maintenance.csv", "2026-03-02 01:00", "soon", ["stated_time"]),
        ("frequency.csv", "2026-03-02 02:00", "2027-03-02 02:00", ["stated_time"]),
        ("maintenance.csv", "2026-03-01 23:00", "3/1/2026 23:00", []),
        ("maintenance.csv", "2026-03-01 23:00", "01.03.2026 23:00:00", []),
        ("maintenance.csv", "2026-03-01 23:00", "", []),
    ],
)
def test_a_time_must_be_right_however_it_is_spelled(result, folder, file, old, new, broken):
    edit(folder / file, old, new)
    assert rules(result, folder) == broken


@pytest.mark.parametrize(("array", "value"), [("output", 0), ("starts", 4), ("shed", np.nan)])
def test_a_solution_file_that_differs_from_the_tables_fails(result, folder, array, value):
    with h5py.File(folder / "solution.h5", "r+") as file:
        file["arrays"][array][...] = value
    (found,) = gmsmat.verify(result.case, folder)
    assert (found.rule, f"gives {array} as {value}" in found.message) == ("solution_file", True)


def test_a_wiped_solution_file_fails(result, folder):
    (folder / "solution.h5").write_bytes(bytes(4096))
    assert rules(result, folder) == ["solution_file"]


def test_a_unit_that_the_case_lacks_fails(result, folder):
    header, *lines = (folder / "commitment.csv").read_text().splitlines()
    (folder / "commitment.csv").write_text("\n".join([f"{header},D", *(f"{x},1" for x in lines)]))
    assert [(v.rule, v.name) for v in gmsmat.verify(result.case, folder)] == [("unknown_unit", "D")]


def test_names_that_the_first_release_wrote_unguarded_read_back(tmp_path):
    case = small_case([{"name": name, "p_max": 9, "cost": 1} for name in ("=a", "'=a")], [4])
    (tmp_path / "summary.json").write_text('{"format": 1}')
    (tmp_path / "commitment.csv").write_text("hour,=a,'=a\n1,0,1\n")
    (tmp_path / "dispatch.csv").write_text("hour,unit,output\n1,=a,0\n1,'=a,4\n")
    assert gmsmat.read_result(case, tmp_path).schedule.output.ravel().tolist() == [0, 4]


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
@pytest.mark.parametrize(("power", "price"), [(1e-3, 1), (1e-3, 1e-10), (1e-6, 1e8), (1e3, 1e8)])
def test_any_size_and_currency_verifies_and_a_wrong_cost_does_not(tmp_path, name, power, price):
    unit = {"name": "G", "p_max": 280 * power, "cost": 17 * price, "inertia": 4, "droop": 0.05}
    load = np.array([100 / 3, 1900 / 7]) * power
    case = small_case([unit], load, settings={"disturbance.fixed": 20 * power / 3})
    result = result_of(case, schedule_of(case, 1, load))
    result.write(tmp_path / name, report=False)
    read = gmsmat.read_result(case, tmp_path / name)
    assert read.violations == ()
    assert read.objective == pytest.approx(17 * price * load.sum(), rel=1e-7, abs=0)
    replace(result, objective=1.01 * result.objective).write(tmp_path / name, report=False)
    assert rules(result, tmp_path / name) == ["cost"]
