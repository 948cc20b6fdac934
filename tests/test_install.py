"""An installed copy works away from the checkout."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT, small_case


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_plans_and_reports(source, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    pip, site = (sys.executable, "-m", "pip", "--quiet"), tmp_path / "site"
    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", ROOT, tmp_path / "clone")
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "clone")
        (wanted,) = tmp_path.glob("*.whl")
    run(*pip, "install", "--no-deps", "--target", site, wanted)
    assert (site / "gmsmat/py.typed").exists()
    modules = {path.relative_to(ROOT) for path in (ROOT / "gmsmat").rglob("*.py")}
    assert [module for module in modules if not (site / module).exists()] == []

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(sys.executable, "-c", "import gmsmat; print(gmsmat.__file__)", **away)
    run(site / "bin/gmsmat", "check", "ieee118", **away)
    small_case([{"name": "A", "p_max": 9, "cost": 2}], [5, 7]).write(tmp_path / "case")
    words = ("solve", "case", "--out", "plan", "--json")
    assert json.loads(run(sys.executable, "-m", "gmsmat", *words, **away))["objective"] == 24
    assert (tmp_path / "plan/report.html").exists()
