"""Security levels: which of a case's frequency limits apply."""

import math
from dataclasses import replace
from typing import Any

from gmsmat.inputs.components import Frequency
from gmsmat.options import require_choice

# The paper's Cases 1 to 4. Each level adds one limit to those before it.
LEVELS = ("none", "rocof", "nadir", "full")
LIMITS = ("rocof_max", "nadir_max", "qss_max")


def limits_at(frequency: Frequency, security: str) -> Frequency:
    """The limits in force at a level; the others are infinite."""
    require_choice("security level", security, LEVELS)
    unused: dict[str, Any] = dict.fromkeys(LIMITS[LEVELS.index(security) :], math.inf)
    return replace(frequency, **unused)
