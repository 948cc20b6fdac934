"""``solution.h5`` against the tables and the summary, which state the same things."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.tolerance import allowance
from gmsmat.schedule.verification.claims import cost_rounding
from gmsmat.schedule.verification.findings import Violation

# The keys of a summary that state what was found. Its costs are worked out again instead.
_FINDINGS = (
    "status",
    "bound",
    "gap",
    "verified",
    "notices",
    "interrupted",
    "seconds",
    "iterations",
    "job_costs",
    "least_job_costs",
)

_REMEDY = "If the result was edited on purpose, delete solution.h5"


def check_copy(
    case: Case,
    schedule: Schedule,
    copy: Schedule,
    axes: Mapping[str, Mapping[str, Sequence[object]]],
) -> Iterator[Violation]:
    """The first difference in each array. ``axes`` has the labels of each array's axes."""
    for name, labels in axes.items():
        stated, copied = getattr(schedule, name), getattr(copy, name)
        allowed = allowance(case, stated) if stated.dtype.kind == "f" else 0
        differs = ~(np.abs(stated - copied) <= allowed)
        if differs.any():
            first = np.unravel_index(differs.argmax(), differs.shape)
            place = ", ".join(f"{a} {labels[a][n]}" for a, n in zip(labels, first, strict=True))
            others = f", and {differs.sum() - 1:,} more values differ" if differs.sum() > 1 else ""
            yield Violation(
                "solution_file",
                f"{place}: solution.h5 gives {name} as {copied[first]:g} and the tables as "
                f"{stated[first]:g}{others}. {_REMEDY}",
            )


def check_summary_copy(summary: Mapping[str, Any], copy: Mapping[str, Any]) -> Iterator[Violation]:
    """Figures that cannot be worked out again, and so can only be compared with their copy."""
    for key in _FINDINGS:
        if key in summary and key in copy and not _same(summary[key], copy[key]):
            if isinstance(copy[key], dict | list):
                difference = f"summary.json and solution.h5 give different {key}"
            else:
                difference = (
                    f"summary.json gives {key} as {summary[key]}, solution.h5 as {copy[key]}"
                )
            yield Violation("solution_file", f"{difference}. {_REMEDY}")


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, int | float) and isinstance(other, float):
        return math.isclose(one, other, abs_tol=cost_rounding(other))
    return bool(one == other)
