"""Interchangeable solvers behind one protocol. A solver's library loads when it is first used."""

from importlib import import_module, metadata

from gmsmat.adapters.editable import EditableModel
from gmsmat.adapters.protocol import Adapter, Search, Solution, Solver
from gmsmat.errors import CaseError, SolverError
from gmsmat.matrix import Model, Rows
from gmsmat.progress import Deadline

__all__ = [
    "Adapter",
    "Deadline",
    "EditableModel",
    "Model",
    "Rows",
    "Search",
    "Solution",
    "Solver",
    "SolverError",
    "find_adapter",
]

_BUILT_IN = {"highs": "HighsSolver", "cbc": "CbcSolver"}

# Other packages offer adapters under this entry-point group.
_ENTRY_POINTS = "gmsmat.adapters"


def find_adapter(solver: str | Adapter) -> Adapter:
    """The adapter of this name, built in or installed by another package; or ``solver`` itself."""
    if callable(solver):
        return solver
    if solver in _BUILT_IN:
        return getattr(import_module(f"{__name__}.{solver}"), _BUILT_IN[solver])
    installed = metadata.entry_points(group=_ENTRY_POINTS)
    if solver in installed.names:
        return installed[solver].load()
    names = ", ".join([*_BUILT_IN, *sorted(installed.names)])
    raise CaseError(f"there is no solver {solver!r}: choose from {names}")
