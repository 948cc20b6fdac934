"""Frequency-secure generator maintenance and unit commitment under uncertain wind."""

from importlib import import_module
from typing import Any

from gmsmat.version import VERSION as __version__

_HOMES = {
    "Builder": "matrix", "Model": "matrix", "Case": "inputs.case", "CaseError": "errors",
    "SolverError": "errors", "Progress": "progress", "load_case": "inputs.loading",
    "build": "formulation", "solve": "studies.solve", "Result": "results.result",
    "verify": "results.folder", "read_result": "results.folder",
    "export": "studies.export", "read_model": "formats.hdf5", "read_solution": "studies.read_solution",
    "check_stored": "studies.stored", "make_scenarios": "inputs.scenarios",
    "compare": "studies.compare", "evaluate": "studies.evaluate",
    "write_report": "results.report", "save_figures": "results.report",
    "import_matpower": "inputs.importers.matpower", "import_pglib_uc": "inputs.importers.pglib_uc",
    "import_rts_gmlc": "inputs.importers.rts_gmlc",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"gmsmat.{_HOMES[name]}"), name)
