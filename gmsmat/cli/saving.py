"""Writing what a command has found, which may have taken hours, despite Ctrl-C or a full disk."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from gmsmat.cli.arguments import Exit, Outcome
from gmsmat.cli.signals import holding_interrupt
from gmsmat.cli.terminal import live_progress, tell
from gmsmat.errors import CaseError
from gmsmat.progress import Progress
from gmsmat.text import paragraphs

if TYPE_CHECKING:
    from gmsmat.studies.dates import Dates
    from gmsmat.studies.outcomes import Comparison, Evaluation, Result
    from gmsmat.studies.request import Request
    from gmsmat.studies.risk import RiskStudy

Found = TypeVar("Found", "Result", "Comparison", "Evaluation", "RiskStudy", "Dates", "Request")

# Seconds of work from which losing it for want of --out costs more than a stray folder does.
_WORTH_KEEPING = 10.0

_UNWRITTEN = "Nothing was written: add --out DIR for the tables and the report."


@dataclass(frozen=True)
class _Saved:
    """What became of the files: a closing line, and what the JSON must say of that too."""

    closing: str
    earlier_result: Path | None = None
    error: str | None = None
    written_to: str | None = None  # only if that is not where --out says


def saved_outcome(
    found: Found,
    out: str | None,
    *,
    report: bool,
    described: Callable[[Found], Sequence[Sequence[str]]],
    status: Callable[[Found], Exit],
) -> Outcome:
    """Write ``found`` despite one Ctrl-C, and sum it up even if it cannot be written."""
    with holding_interrupt() as pressed:
        saved = _save(found, out, report)
        if pressed.is_set():
            found = replace(found, interrupted=True)
        text = paragraphs([*described(found), [saved.closing]])
        facts = {key: fact for key, fact in vars(saved).items() if fact and key != "closing"}
        ending = status(found)
        if saved.error and ending == Exit.DONE:
            ending = Exit.BAD_INPUT
        return Outcome(found.summary() | facts, text, ending)


def _save(found: Found, out: str | None, report: bool) -> _Saved:
    if out is None:
        if found.seconds < _WORTH_KEEPING or not (folder := _set_aside(found, [None])):
            return _Saved(_UNWRITTEN)
        tell(f"warning: with no --out, the tables go to the temporary folder {folder}")
        return _Saved(f"Written to {folder}: move it to keep it. gmsmat report adds the report.")
    try:
        earlier = _write(found, out, report)
    except CaseError as error:
        tell(f"error: {error}")
        # The temporary folder and the working folder may be on other disks than --out is.
        folder = _set_aside(found, [None, "."])
        fate = f"Written to {folder} instead: move it to keep it." if folder else ""
        closing = f"{out} could not be written. {fate or 'No other place could be written either.'}"
        return _Saved(closing, error=str(error), written_to=folder)
    kept = f". The earlier schedule is kept in {earlier}" if earlier else ""
    return _Saved(f"Written to {out}{kept}", earlier)


def _write(found: Found, out: str, report: bool) -> Path | None:
    """Returns the place of an earlier schedule that a result has set aside."""
    write: Callable[..., Path | None] = found.write
    with live_progress() as progress:
        progress(Progress("writing", found.seconds))
        return write(out, report=report)


def _set_aside(found: Found, parents: Sequence[str | None]) -> str | None:
    """Write the tables in a new folder, in the first parent that takes them; None is for /tmp."""
    for parent in parents:
        with suppress(OSError):
            folder = tempfile.mkdtemp(prefix="gmsmat-", dir=parent)
            with suppress(CaseError):
                _write(found, folder, report=False)
                return folder
            shutil.rmtree(folder)
    return None
