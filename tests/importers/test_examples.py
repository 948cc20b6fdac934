"""The examples of importing and of making scenarios run as printed."""

import doctest
import re
import shlex
import shutil

import pytest

import gmsmat
from gmsmat.cli.main import main
from gmsmat.importers import matpower, pglib_uc, pypsa, rts_gmlc
from gmsmat.sampling import scenarios
from tests.importers.sources import SAMPLES, write_rts
from tests.support import ROOT


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLES / "three_bus.m", "network.m")
    shutil.copy(SAMPLES / "two_units.json", "instance.json")
    write_rts(tmp_path / "RTS-GMLC")


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)```", text, re.M | re.S)


@pytest.mark.parametrize("module", [matpower, pglib_uc, rts_gmlc, scenarios])
def test_docstrings(module):
    outcome = doctest.testmod(module)
    assert (outcome.attempted > 0, outcome.failed) == (True, 0)


@pytest.mark.slow
def test_the_examples_of_importing_from_pypsa():
    outcome = doctest.testmod(pypsa)
    assert (outcome.attempted > 0, outcome.failed) == (True, 0)
    names = {}
    exec(*blocks("pypsa.md", "python"), names)
    assert names["result"].objective == pytest.approx(50 * (60 + 90 - 30 - 10))


def test_importing_from_python():
    names = {}
    exec(*blocks("own-system.md", "python"), names)
    assert names["result"].objective == pytest.approx((957 + 200) + 2207 + (1107 + 200))


def test_the_command_and_the_library_make_the_same_cautious_case():
    assert [main(shlex.split(line)[1:]) for line in blocks("scenarios.md", "sh")] == [0, 0]
    by_command = gmsmat.load_case("cautious").worst_loss
    assert (by_command > gmsmat.load_case("windy").worst_loss).any()
    exec(*blocks("scenarios.md", "python"), {})
    assert (gmsmat.load_case("cautious").worst_loss == by_command).all()
