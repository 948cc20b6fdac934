"""Putting the values of a solution in a model's order, if it is that model's."""

import math

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.formats.mps import mps_stamp
from gmsmat.formats.names import col_names
from gmsmat.formats.smps import smps_stamp, solution_names
from gmsmat.formats.solutions import Point
from gmsmat.matrix import Model, split

# GLPK prints 15 digits, so little but the order of summing tells its objective from ours.
_SAME_OBJECTIVE = 1e-9


def values_for(model: Model, point: Point) -> Floats:
    """A value for each column of ``model``. A point of another model raises CaseError."""
    if point.ordered is not None:
        return _in_order(model, point, point.ordered)
    if (stamp := point.stamp) is None:
        raise CaseError(
            f"{point.source} lacks the column constant.*, which every model that gmsmat exports "
            "has: give the whole solution file of such a model"
        )
    if stamp.form == "smps":
        form = split(model)
        expected, names = smps_stamp(form), solution_names(form)[_stacked_order(model)]
    else:
        expected, names = mps_stamp(model), col_names(model)
    if stamp.fingerprint != expected.fingerprint:
        raise _foreign(point, f"it solves {stamp.name}, and this is {expected.name}")
    unplaced = dict(point.named)
    del unplaced[stamp.name]
    values = np.array([unplaced.pop(name.decode(), 0.0) for name in names.tolist()])
    if unplaced:
        raise _foreign(point, f"this one has no column {next(iter(unplaced))}")
    return values


def _stacked_order(model: Model) -> Ints:
    """Where each column goes when the model is split and stacked: first stage, then by scenario."""
    return np.argsort(np.argsort(model.col_scenario, kind="stable"))


def _in_order(model: Model, point: Point, values: Floats) -> Floats:
    if values.ndim != 1 or not np.isfinite(values).all():
        raise CaseError(f"{point.source} must be one list of finite numbers, one for each column")
    if len(values) == model.num_cols + 1 and np.isclose(values[-1], 1):
        values = values[:-1]  # the constant's column, which ends an MPS file
    if len(values) != model.num_cols:
        raise _foreign(point, f"it has {len(values):,} values for {model.num_cols:,} columns")
    if point.objective is not None:
        scale = np.abs(model.cost) @ np.abs(values) + abs(model.offset)
        cost = model.objective(values)
        if not math.isclose(cost, point.objective, abs_tol=_SAME_OBJECTIVE * (1 + scale)):
            raise _foreign(point, f"it costs {point.objective:,.4f} there and {cost:,.4f} here")
    return values


def _foreign(point: Point, reason: str) -> CaseError:
    return CaseError(
        f"{point.source} is from another model ({reason}): give the case, the settings and the "
        "model options that the export had"
    )
