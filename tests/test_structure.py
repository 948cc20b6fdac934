"""The package's layers, its public names and its docstring examples."""

import ast
import doctest
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

import gmsmat
from tests.support import ROOT

MAY_IMPORT = {
    "matrix": set(),
    "physics": set(),
    "parallel": set(),
    "formats": {"matrix"},
    "adapters": {"matrix"},
    "benders": {"matrix", "adapters", "parallel"},
    "inputs": {"physics"},
    "formulation": {"inputs", "physics", "matrix", "results"},
    "results": {"inputs", "physics", "formats", "matrix"},
}
MODULES = [module.name for module in pkgutil.walk_packages(gmsmat.__path__, "gmsmat.")]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    used = {
        node.module.split(".")[1]
        for path in (ROOT / "gmsmat" / layer).resolve().rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gmsmat.")
    }
    assert used & {*MAY_IMPORT, "studies", "cli"} <= MAY_IMPORT[layer] | {layer}


def test_the_public_names_load_no_solver_and_no_plotting():
    script = (
        "import sys, gmsmat\n"
        "[getattr(gmsmat, name) for name in gmsmat.__all__]\n"
        "print(sorted({'highspy', 'mip', 'matplotlib', 'distributed', 'pandas'} & {*sys.modules}))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(gmsmat, "solver")


def test_the_examples_in_docstrings_hold():
    def has_examples(name):
        return ">>>" in (ROOT / f"{name.replace('.', '/')}.py").read_text(encoding="utf-8")

    files = [name for name in MODULES if (ROOT / f"{name.replace('.', '/')}.py").exists()]
    packages = [name for name in MODULES if name not in files]
    outcomes = [
        doctest.testmod(import_module(name))
        for name in [*filter(has_examples, files), *packages]
        if "importers" not in name  # their own tests write the files that these read
    ]
    assert sum(outcome.attempted for outcome in outcomes) > 20
    assert sum(outcome.failed for outcome in outcomes) == 0
