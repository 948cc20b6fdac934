"""A plan's stores, energy limits and prices, as lines for the terminal."""

import numpy as np

from gmsmat.inputs.case import Case
from gmsmat.results.energy_use import limit_use, store_use
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule
from gmsmat.text import aligned, amount, counted, money

# More stores than this are better read in storage.csv than on a terminal.
_MOST_LISTED = 10


def describe_stores(case: Case, schedule: Schedule) -> list[str]:
    """The stores that give most."""
    if not (used := sorted(store_use(case, schedule), key=lambda store: -store.discharged)):
        return []
    head = ("Store", "Charged (MWh)", "Discharged (MWh)", "Least held (MWh)", "Mean reserve (MW)")
    rows = [
        (
            store.name,
            *map(
                amount, np.round([store.charged, store.discharged, store.least, store.reserve], 6)
            ),
        )
        for store in used[:_MOST_LISTED]
    ]
    more = [f"storage.csv has all {len(used):,} stores."] if len(used) > _MOST_LISTED else []
    return [*aligned([head, *rows], "<>>>>"), *more]


def describe_limits(case: Case, schedule: Schedule) -> list[str]:
    if not (used := limit_use(case, schedule)):
        return []
    reached = sum(bool(limit.reached) for limit in used)
    return [f"The plan reaches {reached:,} of {counted(len(used), 'energy limit')}."]


def describe_prices(result: ResultData) -> list[str]:
    if not (prices := result.price_range):
        return []
    lowest, mean, highest = (
        money(price, max(map(abs, prices.values()))) for price in prices.values()
    )
    return [f"Prices per MWh range from {lowest} to {highest}, with a mean of {mean}."]
