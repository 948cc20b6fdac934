import os
import subprocess
import sys
from dataclasses import fields

import h5py
import numpy as np
import pytest

import gmsmat
from gmsmat.formats.hdf5 import Labelled, read_solution_file, write_solution
from tests.formats.outside import awkward_case
from tests.support import ROOT


@pytest.fixture(scope="module")
def model():
    builder = gmsmat.Builder(gmsmat.build(awkward_case()))
    builder.add_cols("a/b", {"mixed": [1, "1", "\0"], "none": []})
    builder.add_rows(".", {}, upper=1)
    builder.add_cols("many", {"label": [f"label {number}" for number in range(9000)]})
    builder.add_offset(0.1)
    return builder.build()


@pytest.fixture
def file(model, tmp_path):
    return gmsmat.export(model, tmp_path / "m.h5")[0]


def test_a_model_loads_back_equal(model, file):
    loaded = gmsmat.read_model(file)
    assert (loaded.A != model.A).nnz == 0
    for name in (field.name for field in fields(model) if field.name != "A"):
        np.testing.assert_equal(getattr(loaded, name), getattr(model, name))


@pytest.mark.skipif(
    h5py.version.version_tuple < (3, 15), reason="older h5py stamps each group with the time"
)
def test_equal_models_give_equal_bytes(model, file, tmp_path):
    assert gmsmat.export(model, tmp_path / "again.h5")[0].read_bytes() == file.read_bytes()


def test_h5py_alone_sees_the_stages(file):
    with h5py.File(file) as plain:
        scenario = plain["col_scenario"][:]
        assert set(scenario[plain["cols/on"][:]].ravel()) == {-1}
        assert scenario[plain["cols/output"][:, 0, 0]].tolist() == [0, 1]
        assert plain["probability"][:].tolist() == [0.3, 0.7]


def test_a_solution_loads_back_equal(tmp_path):
    arrays = {"on": Labelled(np.eye(2, dtype=int), {"unit": ("Süd", "1"), "hour": (1, 2)})}
    write_solution(tmp_path / "s.h5", arrays, {"bound": None})
    loaded = read_solution_file(tmp_path / "s.h5")
    np.testing.assert_equal(tuple(loaded.arrays["on"]), tuple(arrays["on"]))
    assert loaded.attributes == {"bound": None}
    with pytest.raises(gmsmat.CaseError, match="holds no gmsmat model"):
        gmsmat.read_model(tmp_path / "s.h5")


@pytest.mark.parametrize("share", [0.001, 0.5, 0.999])
def test_a_truncated_file_is_refused(file, share):
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(gmsmat.CaseError, match="truncated or damaged"):
        gmsmat.read_model(file)


def test_changed_numbers_are_noticed(file):
    with h5py.File(file, "r+") as plain:
        plain["cost"][0] += 1
    with pytest.raises(gmsmat.CaseError, match="do not match its fingerprint"):
        gmsmat.read_model(file)


def test_a_newer_format_is_refused(file):
    with h5py.File(file, "r+") as plain:
        plain.attrs["format"] = 2
    with pytest.raises(gmsmat.CaseError, match=r"has format 2.*Upgrade gmsmat"):
        gmsmat.read_model(file)


def test_foreign_and_missing_files_are_refused(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    (tmp_path / "text.h5").write_text("hello")
    for name, message in {
        "other": "holds no gmsmat",
        "text": "not an HDF5",
        "no": "no file",
    }.items():
        with pytest.raises(gmsmat.CaseError, match=message):
            gmsmat.read_model(tmp_path / f"{name}.h5")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_write_that_fails_is_an_error_and_no_crash(tmp_path):
    script = """
import resource, numpy as np, gmsmat
from gmsmat.formats.hdf5 import Labelled, write_solution

model = gmsmat.build(gmsmat.load_case("six_bus"))
resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))
try:
    gmsmat.export(model, "model.h5")
except gmsmat.CaseError as error:
    print(error)
try:
    write_solution("plan.h5", {"x": Labelled(np.sin(np.arange(9000)), {"n": range(9000)})}, {})
except OSError as error:
    print(error)
"""
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    done = subprocess.run([sys.executable, "-Bc", script], capture_output=True, text=True, **away)
    assert (done.returncode, done.stderr, done.stdout.count("File too large")) == (0, "", 2)
    assert not (tmp_path / "model.h5").exists()
