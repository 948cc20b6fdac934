"""Writing files so that neither a failure, a kill nor a second writer leaves a mixed folder.

New files are written in a scratch folder. One rename then makes that the folder's pending change,
and its files move into place. If the process is killed while they move, the next one to open the
folder moves the rest. A lock keeps other readers and writers out in the meantime.
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gmsmat.errors import CaseError

PathLike = str | os.PathLike[str]

_SCRATCH = ".gmsmat-scratch-"
_PENDING = ".gmsmat-pending"

# An empty file with this ending, among the new ones, stands for the removal of its namesake.
_OBSOLETE = ".gmsmat-obsolete"

# A folder is known by its summary, which has this ending. Summaries go first and come back last,
# so that a program which knows nothing of pending changes cannot take a mixed folder for whole.
_SUMMARY = ".json"

# Seconds to wait for a lock. gmsmat holds none for so long, but another program might for ever.
_PATIENCE = 120.0
_LOCK_RETRY = 0.02


def is_workbook(path: PathLike) -> bool:
    """Whether what is written here is a workbook, rather than a folder."""
    return Path(path).suffix.casefold() == ".xlsx"


@contextmanager
def staged(
    folder: PathLike, *, last_step: Callable[[Path], object] | None = None
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` once the block has written them all.

    Files of other names in ``folder`` are left alone. ``last_step`` is given the scratch folder
    just before the move, while no other writer can change ``folder``. It is the place to decide
    what to :func:`mark_obsolete`.
    """
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            with _locked(target):
                _remove_abandoned(target)
                scratch = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=target))
                stack.callback(shutil.rmtree, scratch, ignore_errors=True)
                # This lock shows that the scratch folder is in use, and ends with the process.
                stack.enter_context(_locked(scratch, shared=True))
            yield scratch
            _flush(scratch)
            with _locked(target):
                _finish_pending(target)
                if last_step is not None:
                    last_step(scratch)
                _commit(scratch, target)
    except OSError as error:
        raise cannot_write(target, error) from error


def mark_obsolete(scratch: Path, name: str) -> None:
    """Have the file of this name removed when the scratch folder's files move into place."""
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / f"{name}{_OBSOLETE}").touch()


@contextmanager
def settled(folder: PathLike) -> Iterator[None]:
    """Keep writers out of a folder while the block reads it. A killed write is finished first."""
    target = Path(folder)
    with _locked(target, shared=not os.path.isdir(target / _PENDING)):
        try:
            _finish_pending(target)
        except OSError as error:
            raise CaseError(
                f"{target}: is incomplete, because a run was stopped while it replaced the files, "
                f"and they cannot be put in place ({error.strerror}). "
                "Copy the whole folder to a place where you may write, and open it there"
            ) from None
        yield


def cannot_write(place: PathLike, error: OSError) -> CaseError:
    return CaseError(f"cannot write to {place} ({error.strerror or error}): choose another place")


def _commit(scratch: Path, folder: Path) -> None:
    moves = _moves(scratch, folder)
    for _, place in moves:
        if place.is_dir():
            raise CaseError(f"{place} is a folder: move it out of the way")
    if len(moves) == 1:
        _move(*moves[0])
    else:
        scratch.rename(folder / _PENDING)
        _finish_pending(folder)


def _finish_pending(folder: Path) -> None:
    """Move the pending files into place. This may be stopped at any point, and begun again."""
    pending = folder / _PENDING
    if not os.path.isdir(pending):
        return
    moves = _moves(pending, folder)
    summaries = [move for move in moves if move[1].suffix == _SUMMARY]
    for _, place in summaries:
        place.unlink(missing_ok=True)
    for move in (*(move for move in moves if move not in summaries), *reversed(summaries)):
        _move(*move)
    shutil.rmtree(pending)


def _moves(source: Path, folder: Path) -> list[tuple[Path, Path]]:
    """Each file under ``source`` with its place under ``folder``, the outermost first."""
    files = sorted(_files_under(source), key=lambda file: (len(file.parts), file))
    moves = [(f, folder / str(f.relative_to(source)).removesuffix(_OBSOLETE)) for f in files]
    for _, place in moves:
        # A folder that somebody sent must not be able to change files elsewhere by being read.
        if source.is_symlink() or not place.parent.resolve().is_relative_to(folder.resolve()):
            raise CaseError(f"{place.parent} holds or is a link to another place: remove the link")
    return moves


def _move(file: Path, place: Path) -> None:
    if file.name.endswith(_OBSOLETE):
        place.unlink(missing_ok=True)
        file.unlink()
    else:
        place.parent.mkdir(parents=True, exist_ok=True)
        file.replace(place)


def _files_under(folder: Path) -> Iterator[Path]:
    return (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def _flush(folder: Path) -> None:
    """Put the files on the disk itself, since some file systems only then say that it is full."""
    for path in _files_under(folder):
        with suppress(PermissionError), path.open("rb+") as file:
            os.fsync(file.fileno())


def _remove_abandoned(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed."""
    for scratch in folder.glob(f"{_SCRATCH}*"):
        with _locked(scratch, patience=0.0) as abandoned:
            if abandoned:
                shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path, *, shared: bool = False, patience: float = _PATIENCE) -> Iterator[bool]:
    """Yield whether the folder could be locked. Windows and some network drives cannot lock one."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            kind = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, handle)
                _retry(lambda: fcntl.flock(handle, kind), time.monotonic() + patience)
                held = True
        yield held


def _retry(lock: Callable[[], None], until: float) -> None:
    while time.monotonic() < until:
        with suppress(BlockingIOError):
            return lock()
        time.sleep(_LOCK_RETRY)
    return lock()
