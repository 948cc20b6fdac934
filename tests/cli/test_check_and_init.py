"""``gmsmat check`` and ``gmsmat init``."""

import json

import pytest

from gmsmat import load_case
from gmsmat.cli.main import main
from tests.inputs.saved import assert_same, edited, save


def test_check_describes_a_case(tmp_path, capsys):
    assert main(["check", str(save(tmp_path))]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Units 2 with 1,350.0 MW; 2 with inertia, 1 with a governor" in lines
    assert "Load 700.0 to 1,100.5 MW" in lines
    assert "G2 G2 2 2-4 none" in lines
    assert "rocof rocof_max 0.5 Hz/s complete" in lines
    assert "nadir nothing yet missing frequency.nadir_max" in lines


def test_check_says_what_each_security_level_lacks(tmp_path, capsys):
    save(tmp_path, case="", **edited("units", "inertia,droop", "h,r"))
    assert main(["check", str(tmp_path), "--json"]) == 0
    printed = capsys.readouterr()
    missing = json.loads(printed.out)["missing"]
    assert missing["none"] == []
    assert missing["rocof"] == ["disturbance", "frequency.rocof_max", "units.inertia"]
    assert {"frequency.qss_max", "units.droop"} < set(missing["full"])
    assert printed.err.count("warning: units.csv") == 2


def test_check_lists_every_fault_with_status_2(tmp_path, capsys):
    save(tmp_path, **edited("units", "150", "-150"))
    assert main(["check", str(tmp_path), "--set", "frequency.nadir_max=49.2", "--json"]) == 2
    assert len(json.loads(capsys.readouterr().out)["problems"]) == 2


@pytest.mark.parametrize("name", ["new/folder", "case.xlsx"])
def test_init_copies_a_case_once(tmp_path, name):
    target = str(tmp_path / name)
    assert main(["init", "six_bus", target, "--set", "frequency.nadir_max=0.36"]) == 0
    assert main(["init", "ieee118", target]) == 2
    assert_same(load_case(target), load_case("six_bus", {"frequency.nadir_max": 0.36}))


def test_init_leaves_a_users_table_alone(tmp_path, capsys):
    (tmp_path / "Outages.csv").write_text("mine")
    assert main(["init", "six_bus", str(tmp_path)]) == 2
    assert "Outages.csv" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("words", [("seven_bus", "out"), ("six_bus", "out.ods")])
def test_init_writes_nothing_when_refused(tmp_path, words):
    assert main(["init", words[0], str(tmp_path / words[1])]) == 2
    assert not list(tmp_path.iterdir())
