"""The units' limits and their state before the horizon."""

import numpy as np

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs import components
from gmsmat.inputs.checks.names import numbered_names
from gmsmat.inputs.checks.profiles import Horizon
from gmsmat.tables.faults import Faults, quoted
from gmsmat.tables.typed_table import Table

_AS_GIVEN = (
    "p_min", "p_max", "ramp_up", "ramp_down", "inertia", "droop", "turbine_fraction", "gain",
    "damping", "reserve_max", "forced_outage_rate", "shutdown_cost",
)  # fmt: skip


def check_units(
    table: Table, bus: Ints, curved: Ints, stepped: Ints, horizon: Horizon, faults: Faults
) -> components.Units:
    """The units. Those in ``curved`` and ``stepped`` lose the costs that other tables replace."""
    plain = {name: table.numbers(name) for name in _AS_GIVEN}
    p_min, p_max = plain["p_min"], plain["p_max"]
    faults.problems += table.complain(
        p_min > p_max,
        "p_min",
        lambda row: f"is above p_max, {p_max[row]:g}. Lower it, or raise p_max",
    )
    faults.warnings += table.complain(
        (p_max == 0) & (plain["inertia"] > 0) & ~table.given("rating"),
        "inertia",
        "has no effect, as p_max is 0 and there is no rating. Give a condenser's MVA as its rating",
    )
    position = np.arange(len(table))
    has_curve, has_steps = np.isin(position, curved), np.isin(position, stepped)
    return components.Units(
        name=numbered_names(table, "unit", faults),
        bus=bus,
        cost=np.where(has_curve, 0.0, table.numbers("cost")),
        no_load_cost=np.where(has_curve, 0.0, table.numbers("no_load_cost")),
        startup_cost=np.where(has_steps, 0.0, table.numbers("startup_cost")),
        min_up=np.maximum(table.wholes("min_up"), 1),
        min_down=np.maximum(table.wholes("min_down"), 1),
        startup_ramp=_edge_ramp(table, "startup_ramp", "ramp_up", "start", faults),
        shutdown_ramp=_edge_ramp(table, "shutdown_ramp", "ramp_down", "stop", faults),
        initial_hours=table.wholes("initial_hours"),
        initial_output=_initial_output(table, faults),
        must_run=table.numbers("must_run") > 0,
        can_trip=table.numbers("can_trip") > 0,
        rating=table.numbers("rating", p_max),
        availability=_availability(table, horizon, faults),
        **plain,
    )


def check_prices(table: Table, horizon: Horizon, faults: Faults) -> components.HourlyPrices:
    profile = horizon.resolve(table, "price_profile", faults)
    unit = np.flatnonzero(profile >= 0)
    return components.HourlyPrices(unit, horizon.profiles.values[profile[unit]])


def _availability(table: Table, horizon: Horizon, faults: Faults) -> Ints:
    profile = horizon.resolve(table, "availability", faults)
    for name in (horizon.profiles.name[at] for at in np.unique(profile[profile >= 0])):
        values = horizon.table.series[name]
        percent = ". Are these percentages?" if 2 < np.nanmax(values) <= 100 else "."
        faults.problems += horizon.table.complain(
            (values < 0) | (values > 1 + components.ROUNDING),
            name,
            f"is not a share of p_max, but a unit's availability follows {quoted(name)}{percent} "
            "Give a fraction from 0 to 1",
        )
    return profile


def _edge_ramp(table: Table, column: str, ramp: str, verb: str, faults: Faults) -> Floats:
    p_min = table.numbers("p_min")
    limit = table.numbers(column, np.maximum(table.numbers(ramp), p_min))
    faults.warnings += table.complain(
        limit < p_min, column, f"is below p_min, so the unit can never {verb}"
    )
    return limit


def _initial_output(table: Table, faults: Faults) -> Floats:
    hours, output = table.wholes("initial_hours"), table.numbers("initial_output")
    faults.problems += table.complain(
        (hours < 0) & (abs(output) > 0),
        "initial_output",
        "is not 0, but initial_hours says that the unit was off. Correct one of the two",
    )
    faults.warnings += table.complain(
        (hours == 0) & ~np.isnan(output),
        "initial_output",
        "is not used, as hour 1 is free without initial_hours. Give that too",
    )
    outside = (output < table.numbers("p_min")) | (output > table.numbers("p_max"))
    faults.warnings += table.complain(
        (hours > 0) & outside, "initial_output", "is outside p_min to p_max. Ramps count from it"
    )
    return np.select([hours > 0, hours < 0], [output, 0.0], np.nan)
