"""Writing what a command has found, which may have taken hours, despite Ctrl-C."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from gmsmat.cli.terminal import holding_interrupt, live_progress
from gmsmat.progress import Progress

if TYPE_CHECKING:
    from gmsmat.results.comparison import Comparison
    from gmsmat.results.evaluation import Evaluation
    from gmsmat.results.result import Result

Found = TypeVar("Found", "Result", "Comparison", "Evaluation")


def save(found: Found, out: str | None, *, report: bool) -> tuple[Found, str]:
    """Write despite one Ctrl-C. Returns ``found``, marked with that, and a closing line."""
    if out is None:
        return found, "Nothing was written: add --out DIR for the tables and the report."
    with holding_interrupt() as pressed, live_progress() as progress:
        progress(Progress("writing", found.seconds))
        found.write(out, report=report)
    return replace(found, interrupted=True) if pressed.is_set() else found, f"Written to {out}"
