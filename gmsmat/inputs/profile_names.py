"""Names for profiles that gmsmat adds to a case."""

from collections.abc import Collection
from itertools import count

from gmsmat.inputs.schema import SCENARIOS


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """``wanted``, numbered if a profile or a column beside the profiles has that name already."""
    reserved = {name for column in SCENARIOS.columns for name in (column.name, *column.aliases)}
    used = reserved | {name.strip().casefold() for name in taken}
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return next(name for name in names if name.strip().casefold() not in used)
