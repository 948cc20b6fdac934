"""Line limits [35] on demand: a model is built without them, and gains those that it needs.

Few of a large network's lines ever bind, so this never forms the shift factors of them all.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats, Ints
from gmsmat.formulation.network import NOISE, sum_into, supply_of
from gmsmat.inputs.case import Case, case_of
from gmsmat.matrix import ABSENT, Model, Rows

# MW. A flow may pass its limit by this much, which is the solvers' own tolerance.
_TOLERANCE = 1e-6
# An overloaded line brings with it the hours in which it carries this share of its limit.
_NEARLY_FULL = 0.97
# Relieving an hour's worst overloads usually relieves the rest, so only so many are taken at once.
_EACH_HOUR = 12


def without_line_limits(case: Case) -> Case:
    """A copy to build a model from. Its lines are all there, but may carry any flow."""
    lines = replace(case.lines, limit=np.full(len(case.lines), np.inf))
    return case_of(vars(case) | {"lines": lines})


class Overloads:
    """Finds the rows that an extensive form without line limits lacks. Each is given only once."""

    def __init__(self, case: Case, model: Model) -> None:
        self._case, self._width = case, model.num_cols
        self._supply = supply_of(case, model.cols)
        self._given = np.zeros((len(case.scenarios), len(case.lines), case.num_hours), dtype=bool)

    def __call__(self, values: Floats) -> Rows:
        """Rows for the lines that these column values overload, and none if there are none."""
        network, limit = self._case.network, self._case.lines.limit[:, None]
        padded, found = np.append(values, 0.0), []
        for scenario in range(len(self._given) if np.isfinite(limit).any() else 0):
            cols, given = self._supply.cols[scenario], self._given[scenario]
            demand = self._case.demand(slice(scenario, scenario + 1))[0]
            taken = sum_into(self._case.loads.bus, network.num_buses, demand)
            powers = self._supply.sign[:, None] * padded[cols]
            fed = sum_into(self._supply.bus, network.num_buses, powers)
            flows = np.abs(network.flows(fed - taken))
            overloaded = (flows > limit + _TOLERANCE) & ~given
            if not overloaded.any():
                continue
            loading = flows / limit * ~given
            wanted = overloaded.any(axis=1, keepdims=True) & (loading > _NEARLY_FULL)
            rank = np.argsort(-loading * wanted, axis=0, kind="stable").argsort(axis=0)
            wanted &= rank < _EACH_HOUR
            given |= wanted
            found += [
                self._rows(line, np.flatnonzero(wanted[line]), factors, cols, taken)
                for line, factors in network.shift_factors(np.flatnonzero(wanted.any(axis=1)))
            ]
        return Rows.join(found, self._width)

    def _rows(self, line: int, hours: Ints, factors: Floats, cols: Ints, taken: Floats) -> Rows:
        """One line's limit in some hours. ``taken`` is the demand, as (bus, hour)."""
        network, bus = self._case.network, self._supply.bus
        # An island's injections sum to 0, so a constant may be taken from all of its factors.
        # Taking the middle one leaves many of them 0.
        island = network.island == network.island[network.from_bus[line]]
        present = (cols != ABSENT).any(axis=1) & island[bus]
        if present.any():
            factors = factors - island * np.sort(factors[bus[present]])[present.sum() // 2]
        source = np.flatnonzero(present & (np.abs(factors[bus]) > NOISE))
        row, entry = np.nonzero(cols[source][:, hours].T != ABSENT)
        shares = factors[bus] * self._supply.sign
        matrix = sparse.csr_array(
            (shares[source[entry]], (row, cols[source[entry], hours[row]])),
            shape=(len(hours), self._width),
        )
        fixed = network.circulating[line] - factors @ taken[:, hours]
        limit = self._case.lines.limit[line]
        return Rows(matrix, -limit - fixed, limit - fixed)
