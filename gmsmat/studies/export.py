"""A model as a file for other solvers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.files import PathLike, staged
from gmsmat.formats.hdf5 import write_model
from gmsmat.formats.mps import write_mps
from gmsmat.formats.smps import write_smps
from gmsmat.formulation import ModelOptions, formulate, formulate_whole
from gmsmat.formulation.assembly import require_compact
from gmsmat.inputs.case import Case
from gmsmat.matrix import Model, TwoStage, split, stack

_ENDINGS = (".mps", ".mps.gz", ".smps", ".h5")


def export(
    source: Case | Model | TwoStage,
    path: PathLike,
    *,
    security: str | None = None,
    nadir: str | None = None,
    network: str | None = None,
    fix: Mapping[str, int | None] | None = None,
) -> tuple[Path, ...]:
    """Write a case's model, or a model of your own, and return the files. No solver is imported.

    The ending of ``path`` chooses the format: ``.mps``, ``.mps.gz``, ``.smps`` or ``.h5``. A case
    takes the options of :func:`gmsmat.build`, with the same defaults. A failure leaves no file.

    >>> import gmsmat, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     files = gmsmat.export(gmsmat.load_case("six_bus"), f"{folder}/week.smps")
    >>> [file.name for file in files]
    ['week.cor', 'week.smps', 'week.sto', 'week.tim']
    """
    target = Path(path)
    ending = next((end for end in _ENDINGS if target.name.lower().endswith(end)), None)
    if ending is None:
        raise CaseError(f"cannot tell the format of {path}: end it in {', '.join(_ENDINGS)}")
    options = given(security=security, nadir=nadir, network=network, fix=fix)
    if isinstance(source, Case):
        require_compact(source)
        form = formulate if ending == ".smps" else formulate_whole
        source = form(source, ModelOptions.checked(source, **options))
    elif not isinstance(source, Model | TwoStage):
        raise CaseError(f"cannot export {source!r}: pass load_case(...) or a model")
    elif options:
        raise CaseError(f"a model is already built: pass {', '.join(options)} to build, not export")
    with staged(target.parent) as scratch:
        if ending == ".smps":
            write_smps(
                scratch / target.name, split(source) if isinstance(source, Model) else source
            )
        else:
            write = write_model if ending == ".h5" else write_mps
            write(scratch / target.name, source if isinstance(source, Model) else stack(source))
        return tuple(target.parent / file.name for file in sorted(scratch.iterdir()))


def given(**options: Any) -> dict[str, Any]:
    """The options that are not None, so that the defaults of ``build`` apply to the rest."""
    return {name: value for name, value in options.items() if value is not None}
