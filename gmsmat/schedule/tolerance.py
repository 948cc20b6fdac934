"""How many MW a rule may be missed by. The tolerances follow the size of the system, so a case in
kW is judged as strictly as the same case in GW, as far as six decimals allow."""

import numpy as np

from gmsmat.arrays import Floats
from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import NEGLIGIBLE

# A share of a rule's own size. Solvers may miss a row by 1e-6 of it, and call a unit off that is
# 1e-6 on.
_RELATIVE = 2e-6
# A share of a typical unit. It covers a solver's noise in a quantity that should be 0.
_NOISE = 1e-6
# A share of a typical unit. It is half a watt in 100 MW, the least that six decimals can show.
_UNNOTICED = 5e-9
# A rule on one unit adds up this many stored numbers at most: its output and two reserves.
_NUMBERS_PER_UNIT = 3
# A store's balance adds up its energy before and after, its charge and its discharge, and the
# rolling method may take each of them from a stored plan.
_NUMBERS_PER_STORE = 12
# The share of a store's energy_max that counts to its size, since solvers' errors grow with it.
_HELD = 1e-3
# Rounding errors mostly cancel, so a longer sum is off by no more than this many can be.
_MOST_NUMBERS = 200


def typical_power(case: Case) -> float:
    """The MW of a typical unit: the median p_max, or the peak load where that is less.

    Neither is swayed by one huge unit that stands for imports.
    """
    sizes = case.units.p_max[case.units.p_max > 0]
    measures = np.median(sizes) if len(sizes) else 0.0, np.abs(case.total_demand).max()
    return float(min((size for size in measures if size > 0), default=1.0))


def allowance(case: Case, size: Floats | float) -> Floats:
    """The tolerance of a rule that sums over the whole system and concerns ``size`` MW."""
    numbers = _NUMBERS_PER_UNIT + len(case.units) + len(case.renewables) + len(case.loads)
    return _allowance(case, size, min(numbers, _MOST_NUMBERS))


def item_allowance(case: Case, size: Floats | float) -> Floats:
    """The tolerance of a rule on one unit, plant or load of ``size`` MW."""
    return _allowance(case, size, _NUMBERS_PER_UNIT)


def unit_allowance(case: Case) -> Floats:
    """The tolerance of each unit's rules, as (unit, 1)."""
    return item_allowance(case, np.maximum(case.units.p_max, -case.units.p_min))[:, None]


def store_allowance(case: Case) -> Floats:
    """The tolerance of each store's rules in MW or MWh, as (store, 1).

    It follows what a store can move in an hour, as a reservoir may hold a million times that.
    """
    stores = case.stores
    moved = (np.maximum(stores.p_max, stores.charge_max) + _HELD * stores.energy_max)[:, None]
    return _allowance(case, moved, _NUMBERS_PER_STORE) / stores.discharge_efficiency[:, None]


def headroom_allowance(case: Case) -> Floats:
    """The tolerance of each store's headroom in MW, as (store, 1).

    An error in the energy counts many times over where the response need last only minutes.
    """
    hours = case.stores.response_hours[:, None]
    return store_allowance(case) / np.where(hours > 0, hours, 1.0).clip(max=1.0)


def response_allowance(case: Case) -> float:
    """The tolerance of all the stores' response together, in MW."""
    return float(headroom_allowance(case)[case.stores.responds].sum())


def energy_allowance(case: Case, energy: Floats, hours: int) -> Floats:
    """The tolerance of a unit's MWh over so many hours."""
    return _allowance(case, energy, hours)


def negligible(case: Case) -> float:
    """The MW below which shedding or a shortfall is a solver's noise, and not worth a notice."""
    return max(NEGLIGIBLE, _UNNOTICED * typical_power(case))


def _allowance(case: Case, size: Floats | float, numbers: int) -> Floats:
    """Each of the ``numbers`` may have been rounded to six decimals when it was stored."""
    return max(_NOISE * typical_power(case), numbers * NEGLIGIBLE) + _RELATIVE * np.abs(size)
