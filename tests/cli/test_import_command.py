import json

import pytest

import gmsmat
from gmsmat.cli.main import main
from tests.importers.sources import SAMPLES, edited, write_rts
from tests.support import contents

MATPOWER = SAMPLES / "three_bus.m"


def run(*words):
    return main(["import", *map(str, words)])


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_matpower_file_becomes_a_case_that_solves(tmp_path, name):
    (tmp_path / "load.csv").write_text("hour,a,b\n1,9,1\n2,9,0.4\n")
    options = "--must-run", "--typical-dynamics", "--load-profile", tmp_path / "load.csv"
    assert run("matpower", MATPOWER, *options, "--column", "b", "--out", tmp_path / name) == 0
    case = gmsmat.load_case(tmp_path / name)
    assert gmsmat.solve(case).objective == pytest.approx(2207 + 507 + 200)
    assert case.units.inertia.tolist() == [4, 4]


def test_rts_gmlc_takes_a_stretch_and_lists_what_it_left_out(tmp_path, capsys):
    options = "--start", "2020-03-01", "--hours", 5, "--scenarios", 2
    assert run("rts-gmlc", write_rts(tmp_path), *options, "--out", tmp_path / "case") == 0
    case = gmsmat.load_case(tmp_path / "case")
    assert (str(case.start), case.available().shape) == ("2020-03-01 00:00:00", (2, 2, 5))
    assert "  - storage, which --storage brings in: battery\n" in capsys.readouterr().out


def test_json_has_the_sizes_and_the_remarks(tmp_path, capsys):
    assert run("pglib-uc", SAMPLES / "two_units.json", "--out", tmp_path, "--json") == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["units"], said["hours"], said["left_out"], len(said["assumed"])) == (2, 4, [], 1)


def test_an_earlier_case_is_set_aside_and_none_of_it_leaks(tmp_path):
    gmsmat.load_case("six_bus").write(tmp_path)
    (tmp_path / "maintenance.csv").rename(tmp_path / "Maintenance.CSV")
    earlier = contents(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    for _ in range(2):
        assert run("pglib-uc", SAMPLES / "two_units.json", "--out", tmp_path) == 0
    case = gmsmat.load_case(tmp_path)
    assert (len(case.jobs), len(case.lines), len(case.scenarios)) == (0, 0, 1)
    assert contents(tmp_path / "earlier_1") == earlier
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_earlier_workbook_is_set_aside(tmp_path):
    (tmp_path / "case.xlsx").write_text("mine")
    assert run("matpower", MATPOWER, "--out", tmp_path / "case.xlsx") == 0
    assert (tmp_path / "case_earlier_1.xlsx").read_text() == "mine"


def test_a_refused_source_writes_nothing(tmp_path, capsys):
    (tmp_path / "bad.m").write_text(edited(MATPOWER, ("150", "x")))
    assert run("matpower", tmp_path / "bad.m", "--out", tmp_path / "case") == 2
    assert "bad.m, line 10" in capsys.readouterr().err
    assert not (tmp_path / "case").exists()


def test_a_file_in_the_way_is_left_alone(tmp_path):
    (tmp_path / "case").write_text("mine")
    assert run("matpower", MATPOWER, "--out", tmp_path / "case") == 2
    assert (tmp_path / "case").read_text() == "mine"


def test_settings_given_to_an_import_are_written_into_the_case(tmp_path):
    assert run("matpower", MATPOWER, "--set", "reserve.spinning=7", "--out", tmp_path) == 0
    assert set(gmsmat.load_case(tmp_path).spinning) == {7}
