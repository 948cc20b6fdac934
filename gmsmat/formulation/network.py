"""Supply meets demand in each island [30], with renewables [34], within the line limits [35]."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gmsmat.arrays import Floats, Ints
from gmsmat.formulation.terms import per_scenario
from gmsmat.inputs.case import Case
from gmsmat.matrix import Builder
from gmsmat.options import NETWORK_FORMS, require_choice

# Smaller shift factors are rounding noise, and HiGHS would drop them anyway.
_NOISE = 1e-9
# About 2 GB while they are assembled.
_MOST_SHIFT_FACTORS = 30_000_000
# Angles hide the balance from a MIP solver's cuts, so they must be this many times sparser.
_WORTH_ANGLES = 2


@dataclass(frozen=True, eq=False)
class Supply:
    """Every column that feeds a bus."""

    bus: Ints  # (source,)
    cols: Ints  # (source, hour)


def line_entries(case: Case) -> dict[str, int]:
    """About how many nonzeros each form of the network takes per hour and scenario."""
    shed = len(case.loads) * (case.penalties.load_shedding is not None)
    limited = int(np.isfinite(case.lines.limit).sum())
    return {
        "shift_factors": limited * (len(case.units) + len(case.renewables) + shed),
        "angles": len(case.buses) + 2 * len(case.lines) + 2 * limited,
    }


def choose_form(case: Case, form: str) -> str:
    require_choice("network form", form, NETWORK_FORMS)
    entries = line_entries(case)
    return min(entries, key=entries.__getitem__) if form == "auto" else form


def quickest_form(case: Case, *, whole: bool) -> str:
    """The form to solve with. Benders loads only the few line rows that bind, so it takes shift
    factors, and needs no angles, for as long as they are cheap to build."""
    entries = line_entries(case)
    affordable = entries["shift_factors"] * case.num_hours <= _MOST_SHIFT_FACTORS
    if whole:
        affordable = entries["shift_factors"] <= _WORTH_ANGLES * entries["angles"]
    return "shift_factors" if affordable else choose_form(case, "auto")


def add_supply(builder: Builder, case: Case, output: Ints) -> Supply:
    """Add the renewable power used [34] and any priced shedding to the units' output.

    Counting power used, not power curtailed, keeps the wind out of the right-hand sides.
    """
    plants, loads, available = case.renewables, case.loads, case.available()
    price = plants.curtailment_cost[:, None]
    renewable = builder.add_cols(
        "renewable",
        {"plant": plants.name, "hour": case.hours},
        lower=per_scenario(case.must_take()),
        upper=per_scenario(available),
        cost=-price,
    )
    builder.add_offset((price * np.tensordot(case.scenarios.probability, available, 1)).sum())
    penalty = case.penalties.load_shedding
    shed = builder.add_cols(
        "shed",
        {"load": loads.name, "hour": case.hours},
        upper=0.0 if penalty is None else per_scenario(case.demand()).clip(0),
        cost=penalty or 0.0,
        where=penalty is not None,
    )
    buses = np.concatenate([case.units.bus, plants.bus, loads.bus])
    return Supply(buses, np.vstack([output, renewable, shed]))


def add_shift_factors(builder: Builder, case: Case, supply: Supply) -> None:
    """One balance per island, and each line's flow as a weighted sum of the injections."""
    network, demand = case.network, per_scenario(case.demand())
    islands = island_names(case)
    total = sum_into(network.island[case.loads.bus], len(islands), demand)
    axes = {"island": islands, "hour": case.hours}
    rows = builder.add_rows("balance", axes, lower=total, upper=total)
    builder.add_terms(rows[network.island[supply.bus]], 1, supply.cols)

    def factors(bus: Ints) -> Floats:
        shares = network.transfer(1.0 * (np.arange(network.num_buses)[:, None] == bus))
        return np.where(np.abs(shares) > _NOISE, shares, 0.0)

    present = (supply.cols >= 0).any(axis=1)
    idle = network.flows(np.zeros((network.num_buses, 1)))  # what phase shifters drive round
    rows = _add_line_rows(builder, case, idle - factors(case.loads.bus) @ demand)
    builder.add_terms(rows[:, None], factors(supply.bus[present])[:, :, None], supply.cols[present])


def add_angles(builder: Builder, case: Case, supply: Supply) -> None:
    """A balance at each bus, with flows from the voltage angles."""
    network, axes = case.network, {"bus": case.buses, "hour": case.hours}
    # Angles are in radians times base_mva, which keeps the coefficients near 1.
    angle = builder.add_cols("angle", axes, lower=-np.inf, where=~network.reference[:, None])
    weight = network.susceptance[:, None] / case.base_mva
    pushed = (network.susceptance * network.shift)[:, None]
    demand = sum_into(case.loads.bus, network.num_buses, per_scenario(case.demand()))
    needed = demand - network.incidence.T @ pushed

    balance = builder.add_rows("balance", axes, lower=needed, upper=needed)
    builder.add_terms(balance[supply.bus], 1, supply.cols)
    limit = _add_line_rows(builder, case, -pushed)
    for sign, rows in ((-1, balance[network.from_bus]), (1, balance[network.to_bus]), (1, limit)):
        builder.add_terms(rows, sign * weight, angle[network.from_bus])
        builder.add_terms(rows, -sign * weight, angle[network.to_bus])


def island_names(case: Case) -> list[str]:
    """Each island goes by the name of its first bus."""
    first = np.unique(case.network.island, return_index=True)[1]
    return [case.buses[bus] for bus in first]


def sum_into(place: Ints, count: int, series: Floats) -> Floats:
    """Sum (..., item, hour) into (..., place, hour)."""
    members = sparse.eye_array(count, format="csr")[place].T
    return np.stack([members @ part for part in series]) if series.ndim == 3 else members @ series


def _add_line_rows(builder: Builder, case: Case, given: Floats) -> Ints:
    """Rows that keep ``given`` plus their terms within each line's limit."""
    limit = case.lines.limit[:, None]
    return builder.add_rows(
        "line_limit",
        {"line": case.lines.name, "hour": case.hours},
        lower=-limit - given,
        upper=limit - given,
        where=np.isfinite(limit),
        lazy=True,
    )
