"""An hour or a length of time that a caller gives, read as a cell of the case would be."""

import math
from typing import Any

from gmsmat.errors import CaseError
from gmsmat.inputs.case import Case
from gmsmat.tables.cells import Notation, read_numbers
from gmsmat.tables.columns import Column, Kind
from gmsmat.tables.faults import quoted


def given_hours(case: Case, name: str, value: Any, kind: Kind = Kind.HOUR) -> int:
    """A number, a date or a duration as a whole number. ``name`` is the argument's."""
    (hours,), complaints = read_numbers([value], Column(name, kind), Notation(clock=case.clock))
    if complaints or math.isnan(hours):
        raise CaseError(f"{name}: {quoted(value)} {complaints.get(0, 'is blank. Give a value')}")
    return int(hours)
