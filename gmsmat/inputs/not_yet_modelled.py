"""The rules that a case can state, but for which the model of commitment has no rows."""

import numpy as np

from gmsmat.errors import CaseError
from gmsmat.inputs.case import Case


def unmodelled_rules(case: Case) -> list[str]:
    """The names of those that the case uses."""
    jobs = case.jobs
    used = {
        "start_every": (jobs.start_every > 1).any(),
        "several jobs in after": any(len(own) > 1 for own in jobs.predecessors),
        "gap_min": jobs.gap_min.any(),
        "gap_max": np.isfinite(jobs.gap_max).any(),
        "derate": np.isfinite(jobs.derate).any(),
        "skip_cost": np.isfinite(jobs.skip_cost).any(),
        "jobs on renewable plants": (jobs.plant >= 0).any(),
        "blackouts.csv": len(case.blackouts),
        "needs.csv": len(case.needs),
        "maintenance.reserve_margin": case.reserve_margin is not None,
        "risk.lolh_max": case.risk.lolh_max < np.inf,
        "risk.unserved_cost": case.risk.unserved_cost,
    }
    return [name for name, is_used in used.items() if is_used]


def refuse_unmodelled(case: Case) -> None:
    """Refuse a case whose rules a plan with a commitment would ignore."""
    if rules := unmodelled_rules(case):
        raise CaseError(
            f"the case uses {', '.join(rules)}, which a plan with a commitment cannot keep. "
            "Remove that, or choose the dates alone with gmsmat dates"
        )
