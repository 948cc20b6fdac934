"""Linear forms of the nadir limit [8], and the cuts that mend what a form lets through.

g(C), the loss in MW that a set C of running units withstands, grows with each of M, D, A and F and
scales with all four together, but it is neither concave nor convex.
"""

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.formulation.terms import hourly
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Frequency
from gmsmat.matrix import ABSENT, Builder, Model, Rows
from gmsmat.options import NADIR_FORMS, require_choice
from gmsmat.physics.frequency import withstood

# Up to this many units every commitment is listed at no noticeable cost, and "auto" is exact.
SMALL_FLEET = 10
# Each further unit doubles the exact form; at this size it has thousands of rows an hour.
LARGEST_EXACT = 14
# Trips multiply the exact form by the units. This many commitments, units and hours are six units
# for a week, and a longer horizon is solved in windows of no more than that.
_SMALL_WITH_TRIPS, _WEEK = 65_000, 168
# Commitments drawn to scale a large fleet's plane; five times as many move it by under 0.2%.
_SAMPLES = 4000
# A loss may exceed g by this share before it counts as insecure: ten times the solvers' tolerance.
_TOLERANCE = 1e-6


def choose_form(case: Case, form: str) -> str:
    require_choice("nadir form", form, NADIR_FORMS)
    if form == "auto":
        count = int(responsive_units(case).sum())
        small = count <= SMALL_FLEET
        if small and case.disturbance.unit_trip and not case.frequency.saturation:
            small = len(case.units) * 2**count * min(case.num_hours, _WEEK) <= _SMALL_WITH_TRIPS
        return "exact" if small else "plane"
    return form


def add_nadir(
    builder: Builder, case: Case, limits: Frequency, form: str, on: Ints, shortfall: Ints
) -> None:
    """Keep the lowest frequency within nadir_max [8], in the form given."""
    # With nothing to withstand a loss, there is no mix to take a tangent or a corner from.
    able = withstood_by(limits, case.units.dynamics.sum(axis=1)) > 0
    add = {"plane": _add_plane, "box": _add_box}.get(form if able else "exact", _add_covers)
    add(builder, case, limits, on, shortfall)


def nadir_cuts(case: Case, limits: Frequency, model: Model, values: Floats) -> Rows:
    """Rows over ``model``'s columns that exclude each hour of ``values`` that breaks the limit."""
    on, shortfall = model.cols["on"], model.cols["shortfall"]
    running = values[on] > 0.5
    held = withstood_by(limits, case.units.dynamics @ running)
    missing = case.worst_loss - held
    bought = np.where(shortfall == ABSENT, 0.0, values[shortfall])
    failing = missing - bought > _TOLERANCE * case.worst_loss
    builder = Builder(Model.from_arrays(np.empty((0, model.num_cols))))
    weight = np.where(shortfall == ABSENT, 1.0, missing)
    rows = builder.add_rows("nadir", hourly(case), lower=weight, where=failing)
    builder.add_terms(
        rows, np.where(failing, weight, 0) * (~running & responsive_units(case)[:, None]), on
    )
    builder.add_terms(rows, 1, shortfall)
    return builder.build().constraints


def _add_covers(builder: Builder, case: Case, limits: Frequency, on: Ints, shortfall: Ints) -> None:
    """For each insecure C, some unit outside C runs, or the shortfall makes up ΔP − g(C)."""
    count = int(responsive_units(case).sum())
    if count > LARGEST_EXACT:
        raise CaseError(
            f"nadir: the exact form lists every commitment, so it takes at most {LARGEST_EXACT} "
            f"units with inertia or a governor, and the case has {count}. Choose plane or box"
        )
    running = every_commitment(case)
    dynamics = case.units.dynamics @ running
    held = withstood_by(limits, dynamics)
    missing = case.worst_loss - held[:, None]
    insecure = missing > _TOLERANCE * case.worst_loss
    rocof_allows = by_rocof(limits, dynamics)[:, None]
    if (shortfall == ABSENT).all():
        # A row for C covers its subsets too, and the RoCoF row may already exclude them all.
        bits, sets = 1 << np.arange(count), np.arange(len(held))[:, None]
        next_up = np.where(sets & bits, np.inf, held[sets | bits]).min(axis=1, initial=np.inf)
        maximal = case.worst_loss - next_up[:, None] <= _TOLERANCE * case.worst_loss
        needed, weight = (
            insecure & maximal & (rocof_allows >= case.worst_loss * (1 - _TOLERANCE)),
            np.ones(1),
        )
    else:
        needed, weight = insecure & (rocof_allows > held[:, None]), missing
    used = np.flatnonzero(needed.any(axis=1))
    weights = np.broadcast_to(weight, needed.shape)[used]
    axes = {"commitment": used.tolist(), "hour": case.hours}
    rows = builder.add_rows("nadir", axes, lower=weights, where=needed[used])
    unit, cover = np.nonzero(~running[:, used] & responsive_units(case)[:, None])
    builder.add_terms(rows[cover], weights[cover], on[unit])
    builder.add_terms(rows, 1, shortfall)


def _add_plane(builder: Builder, case: Case, limits: Frequency, on: Ints, shortfall: Ints) -> None:
    """One row an hour: g's tangent at the whole fleet's mix, lowered until it admits no insecure
    commitment among those tried."""
    dynamics = case.units.dynamics
    fleet, step = dynamics.sum(axis=1, keepdims=True), 1e-6
    share = (withstood_by(limits, fleet + step * dynamics) - withstood_by(limits, fleet)) / step
    tried = commitments_tried(case)
    # A commitment that the plane rates below every hour's loss is excluded, however it is rated.
    least = case.worst_loss[case.worst_loss > 0].min(initial=np.inf) * (1 - 100 * _TOLERANCE)
    allowed = np.maximum(withstood_by(limits, dynamics @ tried), least)
    scale = 1 / max((share @ tried / allowed).max(), 1.0)
    rows = builder.add_rows("nadir", hourly(case), lower=case.worst_loss)
    builder.add_terms(rows, scale * share.clip(0)[:, None], on)
    builder.add_terms(rows, 1, shortfall)


def _add_box(builder: Builder, case: Case, limits: Frequency, on: Ints, shortfall: Ints) -> None:
    """The paper's lower bounds on M, D, A and F [29], at a corner where g equals the loss."""
    dynamics = case.units.dynamics
    small = responsive_units(case).sum() <= SMALL_FLEET
    points = dynamics @ every_commitment(case) if small else dynamics.sum(axis=1, keepdims=True)
    # One commitment's mix can shut out an equally secure one, such as all that is left during a
    # job. So the least of each quantity among the strongest commitments is tried as well.
    strongest = points[:, np.argsort(-withstood_by(limits, points), kind="stable")]
    mixes = np.hstack([np.minimum.accumulate(strongest, axis=1), points])
    held = withstood_by(limits, mixes)
    corners = mixes[:, held > 0] / held[held > 0]  # per MW of loss
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(corners[:, :, None] > 0, points[:, None] / corners[:, :, None], np.inf)
    reach = np.sort(ratio.min(axis=0), axis=1)  # the loss up to which a corner admits each point
    refused = np.array([np.searchsorted(row, case.worst_loss) for row in reach])
    # Among corners that admit equally many, the last is the nearest to the whole fleet's mix.
    corner = corners[:, len(refused) - 1 - refused[::-1].argmin(axis=0)]
    axes = {"quantity": ("M", "D", "A", "F"), "hour": case.hours}
    rows = builder.add_rows("nadir", axes, lower=corner * case.worst_loss, where=corner > 0)
    builder.add_terms(rows[:, None], dynamics[:, :, None], on)
    builder.add_terms(rows, corner, shortfall)


def withstood_by(limits: Frequency, dynamics: Floats) -> Floats:
    """g, in MW."""
    return withstood(dynamics, limits.governor_time, limits.nadir_max / limits.nominal)


def by_rocof(limits: Frequency, dynamics: Floats) -> Floats:
    """The loss that the RoCoF limit lets each commitment face."""
    if np.isinf(limits.rocof_max):
        return np.full(dynamics.shape[1], np.inf)
    return dynamics[0] * limits.rocof_max / limits.nominal


def commitments_tried(case: Case) -> Bools:
    """(unit, commitment): all of a small fleet's, or a broad sample of a large one's."""
    small = responsive_units(case).sum() <= LARGEST_EXACT
    return every_commitment(case) if small else _sample(case)


def responsive_units(case: Case) -> Bools:
    """The units that have inertia, damping or a governor."""
    return np.count_nonzero(case.units.dynamics, axis=0) > 0


def every_commitment(case: Case) -> Bools:
    """(unit, commitment): bit k of a commitment's number is its k-th responsive unit."""
    responsive = responsive_units(case)
    count = int(responsive.sum())
    running = np.zeros((len(responsive), 1 << count), dtype=bool)
    running[responsive] = np.arange(1 << count) >> np.arange(count)[:, None] & 1
    return running


def _sample(case: Case) -> Bools:
    """(unit, commitment): sets of every size, from purely random to nearly the largest units."""
    random = np.random.default_rng(0)
    rank = case.units.rating.argsort(kind="stable").argsort() / len(case.units)
    score = random.random((len(rank), _SAMPLES)) - rank[:, None] * random.exponential(1, _SAMPLES)
    return score.argsort(axis=0).argsort(axis=0) < random.random(_SAMPLES) * len(rank)
