"""Writing files so that a failure leaves what was there before."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmsmat.errors import CaseError

PathLike = str | os.PathLike[str]


def is_workbook(path: PathLike) -> bool:
    """Whether what is written here is a workbook, rather than a folder."""
    return Path(path).suffix.casefold() == ".xlsx"


@contextmanager
def staged(folder: PathLike) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` once the block has written them all.

    Files of other names in ``folder`` are left alone.
    """
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gmsmat-", dir=target) as scratch:
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            for path in written:
                if (target / path.name).is_dir():
                    raise CaseError(f"{target / path.name} is a folder: move it out of the way")
            for path in written:
                path.replace(target / path.name)
    except OSError as error:
        reason = error.strerror or error
        raise CaseError(f"cannot write to {target} ({reason}): choose another place") from error
