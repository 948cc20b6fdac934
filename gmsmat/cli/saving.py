"""Writing what a command has found, which may have taken hours, despite Ctrl-C."""

import tempfile
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from gmsmat.cli.terminal import holding_interrupt, live_progress, tell
from gmsmat.errors import CaseError
from gmsmat.progress import Progress

if TYPE_CHECKING:
    from gmsmat.studies.outcomes import Comparison, Evaluation, Result

Found = TypeVar("Found", "Result", "Comparison", "Evaluation")

# Seconds of work from which losing it for want of --out costs more than a stray folder does.
_WORTH_KEEPING = 10.0

_UNWRITTEN = "Nothing was written: add --out DIR for the tables and the report."


def save(found: Found, out: str | None, *, report: bool) -> tuple[Found, str]:
    """Write despite one Ctrl-C. Returns ``found``, marked with that, and a closing line."""
    if out is None:
        return (found, _UNWRITTEN) if found.seconds < _WORTH_KEEPING else _set_aside(found)
    with holding_interrupt() as pressed, live_progress() as progress:
        progress(Progress("writing", found.seconds))
        found.write(out, report=report)
    return replace(found, interrupted=True) if pressed.is_set() else found, f"Written to {out}"


def _set_aside(found: Found) -> tuple[Found, str]:
    """Keep long work in a temporary folder, which nobody asked for and so fails nothing."""
    try:
        folder = tempfile.mkdtemp(prefix="gmsmat-")
        found, closing = save(found, folder, report=False)
    except (CaseError, OSError):
        return found, _UNWRITTEN
    tell(f"warning: with no --out, the tables go to the temporary folder {folder}")
    return found, f"{closing}: move it to keep it. gmsmat report adds the report."
