"""What the rows of a window's LP charge for each unit's hours on, its starts and its stops.

Take any multipliers for rows that hold in every schedule, and move those rows into the cost. What
remains of the dispatch is a choice within each column's bounds, and what remains of the commitment
is one independent choice for each unit (Lagrangian relaxation). The least that all this can cost is
a bound. The multipliers are LP duals, but nothing relies on their being optimal.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.matrix import ABSENT, Model, Rows
from gmsmat.search.rolling.window import Window

COMMITMENT = ("on", "start", "stop")

# unit_paths keeps these rules itself, over the whole horizon, and earns the warm starts' savings.
_OWN_ROWS = ("transition", "min_up", "min_down", "recent_stop", "one_saving")
_OWN_COLS = (*COMMITMENT, "warm_start")

# The solvers' tolerance on duals. Within it, a column without bounds counts as costing nothing.
_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class StoredEnergy:
    """The stores' energy at one end of some hours, in each group of scenarios."""

    cost: Floats  # (group, store): what those hours' rows charge for a MWh of it
    weight: Floats  # (group,): the probability
    bounds: Floats  # (2, group, store)

    def least(self, price: Floats) -> Floats:
        """The least that it costs with a further ``price``, both given as (..., store)."""
        cost = self.cost + self.weight[:, None] * price[..., None, :]
        return np.asarray((cost * np.where(cost > 0, *self.bounds)).sum(axis=-2))

    def break_even(self) -> Floats:
        return -self.cost[self.weight > 0] / self.weight[self.weight > 0, None]


@dataclass(frozen=True, eq=False)
class Prices:
    """Some hours cost at least ``constant`` plus ``charges`` times on, start and stop.

    ``charges`` is (3, unit, hour) from hour ``first`` of the horizon. It may reach beyond the hours
    that it stands for, since a row can look back to a start or ahead to a stop. ``earned`` is
    (plant, hour) over the same hours: by how much the constant would rise without a plant's power.
    The energy that stores hold as the hours begin and as they end is left to ``total``.
    """

    first: int
    constant: float
    charges: Floats
    earned: Floats
    ends: tuple[StoredEnergy, ...] = ()


def total(case: Case, parts: Sequence[Prices]) -> Prices:
    """The prices of the whole horizon, from parts that stand for its hours once, in order."""
    charges = np.zeros((3, len(case.units), case.num_hours))
    earned = np.zeros(case.plant_share.shape)
    # The model charges for all renewable power as if curtailed, and refunds the part that is used.
    energy = case.scenarios.probability @ case.available().sum(axis=2)
    constant = float(energy @ case.renewables.curtailment_cost)
    for part in parts:
        hours = slice(part.first, part.first + part.charges.shape[2])
        charges[..., hours] += part.charges
        earned[:, hours] += part.earned
        constant += part.constant
    for at in range(len(parts) * bool(len(case.stores))):
        joined = case.stores.cyclic | (at > 0)
        constant += _at_seam(parts[at - 1].ends[1], parts[at].ends[0], joined)
    return Prices(0, constant, charges, earned)


def _at_seam(left: StoredEnergy, taken: StoredEnergy, joined: Bools) -> float:
    """The least cost of the energy that one part leaves and the next one takes over.

    Where the two are ``joined``, their expected energy is the same. So the first may sell it to the
    second at any price, and the best is one at which some group breaks even.
    """
    prices = np.vstack([-left.break_even(), taken.break_even()]) * joined
    return float((left.least(-prices) + taken.least(prices)).max(axis=0).sum())


def blend(one: Prices, other: Prices, share: float) -> Prices:
    """A mix of two bounds on the same hours, which is a bound too."""
    return Prices(
        one.first,
        one.constant + share * (other.constant - one.constant),
        one.charges + share * (other.charges - one.charges),
        one.earned + share * (other.earned - one.earned),
    )


def prices_of(window: Window, model: Model, cuts: Rows, duals: Floats, weights: Floats) -> Prices:
    """The prices of a window's kept hours.

    ``model`` is the window's without the draft's demands, and ``duals`` are for its rows and then
    for the ``cuts``. ``weights`` are the probabilities of its scenarios.
    """
    rows, hours = Rows.join([model.constraints, cuts], model.num_cols), window.kept
    inside = (model.col_block >= hours.start) & (model.col_block < hours.stop)
    own = _marked(model.num_cols, (model.cols[name] for name in _OWN_COLS if name in model.cols))
    stored = []
    if "energy" in model.cols:
        energy = np.concatenate([model.cols["initial_energy"][..., :1], model.cols["energy"]], -1)
        stored = [energy[..., hours.start], energy[..., hours.stop]]
        own |= _marked(model.num_cols, stored)
    hour = model.rows.along("hour", model.num_rows)
    # A row without an hour of its own, such as an energy limit, counts if all its columns do.
    hour = np.append(np.where(hour < 0, hours.start, hour), _hours_of(model, cuts))
    used = (hour >= hours.start) & (hour < hours.stop) & (abs(rows.A) @ (~own & ~inside) == 0)
    used &= ~_marked(rows.size, (model.rows[name] for name in _OWN_ROWS if name in model.rows))
    side = np.where(duals > 0, rows.lower, rows.upper)
    used &= np.isfinite(side)

    reduced = model.cost * inside - rows.A.T @ (duals * used)
    best = np.where(reduced > 0, model.col_lower, model.col_upper)
    counted = inside & ~own & (np.isfinite(best) | (np.abs(reduced) > _NOISE))
    constant = duals[used] @ side[used] + reduced[counted] @ best[counted]
    charges = np.array([reduced[model.cols[name]] for name in COMMITMENT])
    plants = model.cols["renewable"]
    earned = -(reduced[plants].clip(max=0) * model.col_upper[plants]).sum(axis=0)
    bounds = np.array([model.col_lower, model.col_upper])
    ends = tuple(StoredEnergy(reduced[cols], weights, bounds[:, cols]) for cols in stored)
    return Prices(window.first, float(constant), charges, earned, ends)


def _hours_of(model: Model, cuts: Rows) -> Ints:
    """A cut counts to the last hour in which it has a unit's ``on``."""
    hour = np.zeros(model.num_cols)
    hour[model.cols["on"]] = 1 + model.col_block[model.cols["on"]]
    if not cuts.size:
        return np.empty(0, dtype=int)
    return ((cuts.A != 0) * hour).max(axis=1).toarray().ravel().astype(int) - 1


def _marked(count: int, maps: Iterable[Ints]) -> np.ndarray:
    marks = np.zeros(count, dtype=bool)
    for index in maps:
        marks[index[index != ABSENT]] = True
    return marks
