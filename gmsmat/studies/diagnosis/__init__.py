"""Why a case is infeasible: arithmetic that proves it, or else a search for the conflict."""

from gmsmat.studies.diagnosis.explanation import evident_causes, explain
from gmsmat.studies.diagnosis.watchdog import watched

__all__ = ["evident_causes", "explain", "watched"]
