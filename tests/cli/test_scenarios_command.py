import json

import pytest
from numpy.testing import assert_array_equal

import gmsmat
from gmsmat.cli.main import main


def run(*words):
    return main(["scenarios", *map(str, words)])


def test_the_new_case_has_the_librarys_scenarios_and_the_rest_of_the_old(tmp_path, capsys):
    options = "--samples", 60, "--keep", 3, "--seed", 4, "--set", "uncertainty.std=0.2"
    assert run("six_bus", *options, "--out", tmp_path, "--json") == 0
    old = gmsmat.load_case("six_bus", {"uncertainty.std": 0.2})
    new, expected = (
        gmsmat.load_case(tmp_path),
        gmsmat.make_scenarios(old, samples=60, keep=3, seed=4),
    )
    assert_array_equal(new.available(), expected.case.available())
    assert (new.settings, new.table("maintenance")) == (old.settings, old.table("maintenance"))
    assert json.loads(capsys.readouterr().out)["distance"] == expected.distance


def test_a_cases_own_worst_disturbance_can_outlive_its_scenarios(tmp_path, capsys):
    assert run("six_bus", "--existing", "--keep", 2, "--quantile", "100%", "--out", tmp_path) == 0
    assert "Kept 2 of 5 scenarios. Distance lost:" in capsys.readouterr().out
    worst = gmsmat.load_case("six_bus").worst_loss
    assert gmsmat.load_case(tmp_path).worst_loss == pytest.approx(worst)


def test_the_case_that_is_read_is_never_overwritten(tmp_path, capsys):
    gmsmat.load_case("six_bus").write(tmp_path)
    before = (tmp_path / "scenarios.csv").read_bytes()
    assert run(tmp_path, "--samples", 10, "--out", tmp_path / ".." / tmp_path.name) == 2
    assert "another place" in capsys.readouterr().err
    assert (tmp_path / "scenarios.csv").read_bytes() == before
