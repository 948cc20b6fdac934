"""The schedule in ``solution.h5``, for a folder that keeps only that and its summary."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from gmsmat.errors import CaseError
from gmsmat.formats.hdf5 import read_solution_file
from gmsmat.inputs.case import Case
from gmsmat.matrix import Label
from gmsmat.schedule.decisions import Schedule


def read_packed(case: Case, path: Path) -> Schedule:
    """The schedule, in the order of the case's tables."""
    wanted: dict[str, Sequence[Label]] = {
        "scenario": case.scenarios.name,
        "hour": case.hours,
        "job": case.jobs.name,
        "unit": case.units.name,
        "plant": case.renewables.name,
        "load": case.loads.name,
    }
    arrays, parts = read_solution_file(path).arrays, {}
    for name in (field.name for field in fields(Schedule)):
        if name not in arrays:
            raise CaseError(f"{path} has no array {name}: write the result again")
        values, axes = arrays[name]
        for place, (axis, labels) in enumerate(axes.items()):
            position = {label: at for at, label in enumerate(labels)}
            if axis not in wanted or position.keys() != set(wanted[axis]):
                raise CaseError(f"{path} has other {axis}s: give the case that it was made for")
            order = np.array([position[label] for label in wanted[axis]], dtype=int)
            values = values.take(order, axis=place)
        parts[name] = values
    return Schedule(**parts)
