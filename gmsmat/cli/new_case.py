"""Writing the case that a command made, without losing one that was in its place."""

import os
import shutil
from argparse import ArgumentParser
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmsmat.cli.signals import holding_interrupt
from gmsmat.errors import CaseError
from gmsmat.files import is_workbook, staged

if TYPE_CHECKING:
    from gmsmat.inputs.case import Case


def add_out_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        required=True,
        metavar="DIR",
        help="the new case's folder, or a workbook NAME.xlsx; a case that is there is set aside",
    )


def write_new_case(case: "Case", out: str) -> tuple[dict[str, Any], list[str]]:
    """Write a case, and return what to report of that as data and as lines."""
    if not out:
        raise CaseError("--out is empty: name a folder for the new case")
    target = Path(out)
    if case.source and os.path.exists(target) and target.samefile(case.source):
        raise CaseError(f"{out} is the case that is being read: give --out another place")
    with holding_interrupt():
        earlier = _copy_earlier_case(target)
        case.write(target)
    sizes = {
        "units": len(case.units),
        "renewables": len(case.renewables),
        "buses": len(case.buses),
        "lines": len(case.lines),
        **{
            name: len(own)
            for name, own in (("stores", case.stores), ("links", case.links))
            if len(own)
        },
        "hours": case.num_hours,
        "scenarios": len(case.scenarios),
    }
    lines = [f"Written to {out} ({', '.join(f'{name}: {size:,}' for name, size in sizes.items())})"]
    if earlier:
        lines.append(f"The case that was there is now in {earlier}")
    data = {"status": "written", "out": out, **sizes, "earlier_case": earlier}
    return data | {"warnings": case.warnings}, lines


def _copy_earlier_case(target: Path) -> Path | None:
    """Copy the files that writing would replace or remove to a place of their own."""
    from gmsmat.inputs.case_folder import case_files

    one_file = is_workbook(target) and os.path.isfile(target)
    found = case_files(target).values() if os.path.isdir(target) else ()
    tables = [path for paths in found for path in paths if path.is_file()]
    if not one_file and not tables:
        return None
    places = (
        target.with_stem(f"{target.stem}_earlier_{n}") if one_file else target / f"earlier_{n}"
        for n in count(1)
    )
    place = next(place for place in places if not os.path.lexists(place))
    try:
        if one_file:
            shutil.copy2(target, place)
        else:
            with staged(place) as scratch:
                for path in tables:
                    shutil.copy2(path, scratch)
    except OSError as error:
        raise CaseError(f"cannot write {place} ({error.strerror}): choose another --out") from None
    return place
