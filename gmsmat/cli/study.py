"""What ``compare`` and ``evaluate`` share."""

from dataclasses import replace
from typing import TypeVar

from gmsmat.cli.terminal import holding_interrupt, live_progress
from gmsmat.progress import Progress
from gmsmat.results.comparison import Comparison
from gmsmat.results.evaluation import Evaluation

Study = TypeVar("Study", Comparison, Evaluation)


def save(study: Study, out: str | None, *, report: bool) -> tuple[Study, str]:
    """Write a study despite one Ctrl-C. Returns it, marked with that, and a closing line."""
    if out is None:
        return study, "Nothing was written: add --out DIR for the tables and the report."
    with holding_interrupt() as pressed, live_progress() as progress:
        progress(Progress("writing", study.seconds))
        study.write(out, report=report)
    return replace(study, interrupted=True) if pressed.is_set() else study, f"Written to {out}"
