"""Why a case is infeasible: arithmetic that proves it, or else a search for the conflict."""
