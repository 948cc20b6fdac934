"""The whole model as an MPS file, handed to a solver at its default settings."""

import json
import math
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import gmsmat
from gmsmat.formulation import ModelOptions, formulate
from gmsmat.progress import relative_gap

# Both solvers say "none" with a number at least this large.
_INFINITE = 1e19
# No time limit holds while a solver reads its file, so an alarm ends it this long after the cap.
_GRACE = 60


def with_highs(path: Path, gap: float, cap: float) -> dict[str, Any]:
    import highspy

    highs, found = highspy.Highs(), []
    highs.setOptionValue("output_flag", False)
    # A time limit that ran out during reading would leave an empty model, which costs 0.
    highs.readModel(str(path))
    for name, value in {"mip_rel_gap": gap, "time_limit": cap}.items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: found.append(event.data_out.running_time))
    highs.run()
    info = highs.getInfo()
    first = min(found, default=None)
    return {
        "first": first,
        "objective": info.objective_function_value,
        "bound": info.mip_dual_bound,
    }


def with_scip(path: Path, gap: float, cap: float) -> dict[str, Any]:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/gap": gap, "limits/time": cap})
    scip.optimize()
    first = min((scip.getSolTime(solution) for solution in scip.getSols()), default=None)
    return {"first": first, "objective": scip.getPrimalbound(), "bound": scip.getDualbound()}


def main(case: str, form: str, solver: str, gap: str, cap: str) -> None:
    began = time.perf_counter()
    signal.alarm(math.ceil(float(cap)) + _GRACE)
    # Beside the case, where the benchmark removes what the alarm leaves.
    with tempfile.TemporaryDirectory(dir=Path(case).parent) as scratch:
        path = Path(scratch) / "model.mps"
        loaded = gmsmat.load_case(case)
        options = ModelOptions.checked(loaded)
        try:
            gmsmat.export(formulate(loaded, options, tighten=form == "tightened"), path)
        except gmsmat.CaseError:
            print(json.dumps({"status": "too large to build"}))
            return
        left = float(cap) - (time.perf_counter() - began)
        answer = {"highs": with_highs, "scip": with_scip}[solver](path, float(gap), max(left, 1))
    for name in ("objective", "bound"):
        answer[name] = answer[name] if abs(answer[name]) < _INFINITE else None
    answer["gap"] = relative_gap(answer["objective"], answer["bound"])
    closed = answer["gap"] is not None and answer["gap"] <= float(gap)
    print(json.dumps(answer | {"status": "optimal" if closed else "feasible"}))


if __name__ == "__main__":
    main(*sys.argv[1:])
