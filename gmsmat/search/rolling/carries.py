"""What a window must leave of stored and limited energy for the hours that it does not see.

Hours that are not done hold the outlook's guide curves, or what an earlier plan did in them. A
window pays the water value for the energy that it uses, and more the further it strays from those.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gmsmat.arrays import Bools, Floats
from gmsmat.search.rolling.draft import Draft
from gmsmat.search.rolling.outlook import Outlook
from gmsmat.search.rolling.window import Carry, Window

# The largest factor by which standing losses are undone, well short of overflow.
_MOST_GROWTH = 1e100


def with_carries(window: Window, draft: Draft, known: Bools) -> Window:
    if (outlook := draft.outlook) is None:
        return window
    carries = (
        *_at_start(window, draft, outlook),
        *_at_end(window, draft, known, outlook),
        *_of_limits(window, draft, outlook),
    )
    return replace(window, carries=carries, energy_price=outlook.price)


def _at_start(window: Window, draft: Draft, outlook: Outlook) -> Iterator[Carry]:
    """A cyclic store begins the horizon with the energy that the draft has at its end."""
    stores, first = draft.case.stores, window.first
    for store in range(len(stores) * (not window.pinned[0])):
        level = draft.schedule.energy[:, store, first - 1]
        carry = Carry("initial_energy", store, slice(1), stores.p_max[store])
        if first:
            yield replace(carry, wanted=(level, level), price=outlook.worth[store, first])
        elif stores.cyclic[store]:
            yield replace(carry, allowed=(level, level))


def _at_end(window: Window, draft: Draft, known: Bools, outlook: Outlook) -> Iterator[Carry]:
    case, stores, count = draft.as_operated, draft.case.stores, len(window.pinned)
    stop = window.first + count
    if window.pinned[-1]:
        yield from _before_pinned_end(window)
        return
    needed = _needed_after(draft, known, stop) if stop < case.num_hours else None
    for store in range(len(stores)):
        level = draft.schedule.energy[:, store, stop - 1]
        carry = Carry("energy", store, slice(count - 1, count), stores.p_max[store])
        if needed is not None:
            allowed, price = (needed[:, store], np.inf), -outlook.worth[store, stop]
            yield replace(carry, allowed=allowed, wanted=(level, level), price=price)
        elif stores.cyclic[store]:
            yield replace(carry, allowed=(level, level))


def _before_pinned_end(window: Window) -> Iterator[Carry]:
    """Spilling less lets a store reach a pinned hour from a lower level, which might not back the
    response that it was counted on for in that hour."""
    case, plan, count = window.case, window.schedule, len(window.pinned)
    stores, after = case.stores, plan.energy[..., -1]
    gained = stores.charge_efficiency * plan.charge[..., -1]
    gained = gained - plan.discharge[..., -1] / stores.discharge_efficiency
    highest = (after - gained) / (1 - stores.standing_loss)
    backing = stores.response_hours * (stores.p_max + stores.charge_max)
    enough = stores.energy_min + backing / stores.discharge_efficiency
    least = np.minimum(np.minimum(after, highest), enough)
    for store in np.flatnonzero(stores.responds & (case.inflow()[..., -1] > 0).any(axis=0)):
        hours = slice(count - 2, count - 1)
        yield Carry("energy", int(store), hours, 0.0, allowed=(least[:, store], np.inf))


def _needed_after(draft: Draft, known: Bools, stop: int) -> Floats:
    """The least MWh after ``stop`` hours from which each store, charging flat out, stays above its
    minimum and reaches the next known hour or the end. It is (scenario, store)."""
    case, stores, ahead = draft.as_operated, draft.case.stores, known[stop:]
    hours = slice(stop, stop + int(ahead.argmax()) + 1 if ahead.any() else case.num_hours)
    charged = (stores.charge_max * stores.charge_efficiency)[:, None] * ~case.store_out[:, hours]
    gained = case.inflow()[..., hours] + charged
    asked = np.zeros_like(gained) + stores.energy_min[:, None]
    level = draft.schedule.energy[..., hours.stop - 1]
    asked[..., -1] = np.where(stores.cyclic | ahead.any(), level, stores.final_energy)
    decay = np.outer(-np.log1p(-stores.standing_loss), np.arange(1, gained.shape[2] + 1))
    growth = np.exp(decay.clip(max=np.log(_MOST_GROWTH)))
    needed: Floats = (asked * growth - (gained * growth).cumsum(axis=2)).max(axis=2)
    return needed.clip(stores.energy_min, stores.energy_max)


def _of_limits(window: Window, draft: Draft, outlook: Outlook) -> Iterator[Carry]:
    """The limits that reach beyond the window. Only one window at a time may be at work."""
    case, limits = draft.as_operated, draft.case.energy_limits
    first, stop = window.first, window.first + len(window.pinned)
    touched = (limits.start <= stop) & (limits.end > first)
    for limit in np.flatnonzero(touched & ((limits.start <= first) | (limits.end > stop))):
        unit, price = int(limits.unit[limit]), outlook.limit_price[limit]
        hours = np.arange(limits.start[limit] - 1, limits.end[limit])
        inside = slice(max(hours[0] - first, 0), min(hours[-1] + 1, stop) - first)
        hours = hours[(hours < first) | (hours >= stop)]
        done, open_ = hours[draft.done[hours]], hours[~draft.done[hours]]
        given = draft.schedule.output[:, unit, done].sum(axis=1)
        p_min, runs = case.units.p_min[unit], ~draft.off[unit, open_]
        least = p_min * (runs if p_min < 0 else draft.required[unit, open_]).sum()
        most = case.capacity[unit, open_] @ runs
        low, high = limits.min[limit] - given, limits.max[limit] - given
        carry = Carry("output", unit, inside, case.units.p_max[unit], (low - most, high - least))
        if len(open_):
            planned = draft.schedule.output[:, unit, open_] @ runs
            wanted = (high if price > 0 else low) - planned, (low if price < 0 else high) - planned
            carry = replace(carry, wanted=wanted, price=price)
        yield carry
