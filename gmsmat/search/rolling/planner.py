"""The course of the rolling method: dates, a first plan with its bound, and then better ones."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from gmsmat.arrays import Ints
from gmsmat.benders.hints import nearby_max
from gmsmat.benders.incumbent import Incumbent
from gmsmat.formulation import ModelOptions
from gmsmat.inputs.case import Case
from gmsmat.parallel import Pool
from gmsmat.parallel.errands import Errands
from gmsmat.progress import ProgressCallback, Stopped
from gmsmat.schedule.costs import costs_of
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.verification import check_schedule
from gmsmat.search.choices import SearchOptions
from gmsmat.search.outcome import Conflict, Searched
from gmsmat.search.rolling.blame import blame, suspects_in
from gmsmat.search.rolling.bounding import Bounding
from gmsmat.search.rolling.dating import Dating
from gmsmat.search.rolling.draft import Draft
from gmsmat.search.rolling.estimate import Need
from gmsmat.search.rolling.guidance import Guidance
from gmsmat.search.rolling.operating import Effort
from gmsmat.search.rolling.prices import total
from gmsmat.search.rolling.pricing import Priced
from gmsmat.search.rolling.sweeps import LOOK_AHEAD, Sweeps
from gmsmat.search.rolling.tally import window_tally
from gmsmat.search.rolling.window import memory
from gmsmat.search.timetable.fitting import NoDates

# Each window's MIP is solved to this share of the gap asked for, but never closer than the least.
_GAP_SHARE, _LEAST_GAP, _MOST_GAP = 0.2, 1e-4, 2e-3
# Nodes for a window that is solved again, where the first solve stops at the root.
_MORE_NODES = 20
# A pass that closes less than this share of the gap that is left has improved nothing to speak of.
_LEAST_GAIN = 0.03
# Unit-hours over all scenarios up to which a window at a dead end is widened.
_WIDEST = 150_000
# New dates are tried this often in one pass: with all moves, and then with ever fewer.
_TRIES = 3
# The most mean scenarios that stand for all. Each one more makes a window several times slower.
_MOST_MEANS = 5


class _Stuck(Exception):
    """Some hours found no schedule, yet nothing proves that they have none."""


@dataclass(frozen=True, eq=False)
class _Plan:
    """A finished draft, and the prices of its dates."""

    draft: Draft
    priced: dict[int, Priced]
    cost: float
    verified: bool


def plan_in_windows(
    case: Case,
    options: ModelOptions,
    search: SearchOptions,
    needs: Sequence[Need],
    incumbent: Incumbent,
    pool: Pool,
    progress: ProgressCallback | None,
    earlier: Schedule | None = None,
) -> Searched:
    """Search until the gap is closed, a pass gains nothing, or the deadline expires.

    Costs and bounds go to the ``incumbent``. ``earlier`` is a schedule to go on from.
    """
    planner = _Planner(case, options, search, needs, incumbent, pool, progress)
    with suppress(Stopped, _Stuck):
        try:
            planner.run(earlier)
        except NoDates:
            if planner.best is None:
                incumbent.prove(math.inf)
    schedule = planner.best.draft.schedule if planner.best else None
    return Searched("rolling", schedule, {}, planner.bounding.added, tuple(planner.conflicts))


class _Planner:
    def __init__(
        self,
        case: Case,
        options: ModelOptions,
        search: SearchOptions,
        needs: Sequence[Need],
        incumbent: Incumbent,
        pool: Pool,
        progress: ProgressCallback | None,
    ) -> None:
        self._case, self._incumbent = case, incumbent
        adapter, deadline = search.adapter, incumbent.deadline
        tally = window_tally(incumbent, progress)
        length = search.window or case.num_hours
        self._sweeps = Sweeps(options, adapter, Errands(pool, deadline), length, tally)
        self._dating = Dating(case, options.fix, needs, adapter, deadline)
        self.bounding = Bounding(case, self._dating, incumbent, adapter)
        gap = float(np.clip(_GAP_SHARE * search.gap, _LEAST_GAP, _MOST_GAP))
        self._effort = Effort(gap, seed=search.seed)
        self.best: _Plan | None = None
        self.conflicts: list[Conflict] = []

    def run(self, earlier: Schedule | None) -> None:
        incumbent = self._incumbent
        if earlier is None:
            incumbent.enter("choosing dates")
            if (starts := self._dating.first()) is None:
                raise _Stuck
            self._finish(Draft.of(self._case, starts), {})
        else:
            self._offer(Draft.of(self._case, earlier.starts, earlier), {})
        incumbent.count()
        for turn in count():
            assert self.best is not None
            left = self.best.cost - incumbent.bound
            for step in (self._reprice, self._improve, self._move_jobs, self._spread):
                if incumbent.finished:
                    return
                step(turn)
            incumbent.count()
            if self.best.cost - incumbent.bound < (1 - _LEAST_GAIN) * left:
                continue
            if self._effort.means >= min(len(self._case.scenarios), _MOST_MEANS):
                return
            self._effort = replace(self._effort, means=min(3 * self._effort.means, _MOST_MEANS))
            self.best.priced.clear()

    def _finish(self, draft: Draft, priced: dict[int, Priced], *, persist: bool = True) -> bool:
        """Price and operate what a draft lacks, and say whether it has become the best plan.

        With ``persist``, jobs move until there is a plan.
        """
        incumbent, sweeps = self._incumbent, self._sweeps
        while True:
            incumbent.enter("pricing windows")
            guidance = None
            if not (dead_ends := sweeps.price(draft, priced, self._effort.means)):
                guidance = self._learn(draft, priced)
                incumbent.enter("operating windows")
            while guidance and not dead_ends and not draft.done.all():
                dead_ends = sweeps.operate(draft, guidance, replace(self._effort, means=1))
                dead_ends = [
                    hours for hours in dead_ends if not self._bridge(draft, hours, guidance)
                ]
            if not dead_ends:
                return self._offer(draft, priced)
            incumbent.enter("moving jobs")
            if not [hours for hours in dead_ends if self._blame(draft, hours)]:
                raise _Stuck
            if not persist:
                return False
            if (starts := self._dating.mended(draft.schedule.starts)) is None:
                raise _Stuck
            draft, priced = self._redated(draft, priced, starts)

    def _bridge(self, draft: Draft, hours: range, guidance: Guidance) -> bool:
        """Widen the window at a dead end until it has a schedule, unless the jobs are to blame."""
        if draft.done[hours].all():
            return True
        for wider in self._widenings(hours):
            if self._blame(draft, wider, widen=False):
                return False
            if self._sweeps.solve(draft, draft.done.copy(), wider, guidance, self._effort):
                return True
        return False

    def _blame(self, draft: Draft, hours: range, *, widen: bool = True) -> bool:
        """Whether the draft's dates are proven impossible, by a known conflict or one near here."""
        sweeps, dating = self._sweeps, self._dating
        for wider in self._widenings(hours) if widen else [hours]:
            if any(_within(known, wider, draft) for known in self.conflicts):
                return True
            suspects = suspects_in(draft, wider, dating.movable)
            if conflict := sweeps.errands.run(blame, suspects, sweeps.options, sweeps.adapter):
                self.conflicts.append(conflict)
                dating.exclude(conflict)
                return True
        return False

    def _widenings(self, hours: range) -> list[range]:
        case, reach, wider = self._case, LOOK_AHEAD, list[range]()
        widest = max(_WIDEST // (len(case.units) * len(case.scenarios)), 2 * memory(case))
        while not wider or (len(wider[-1]) < case.num_hours and len(hours) + 2 * reach <= widest):
            wider.append(
                range(max(hours.start - reach, 0), min(hours.stop + reach, case.num_hours))
            )
            reach *= 3
        return wider

    def _learn(self, draft: Draft, priced: dict[int, Priced]) -> Guidance:
        prices = total(self._case, (priced[first].prices for first in sorted(priced)))
        value = self.bounding.take(prices, draft.schedule.starts)
        return Guidance.of(draft, prices, value)

    def _offer(self, draft: Draft, priced: dict[int, Priced]) -> bool:
        case, schedule, best = self._case, draft.schedule, self.best
        cost = sum(costs_of(case, schedule).values())
        if best and best.verified and cost >= best.cost:
            return False
        verified = not check_schedule(case, schedule, self._sweeps.options.security)
        if best and (not verified, cost) >= (not best.verified, best.cost):
            return False
        self.best = _Plan(draft, priced, cost, verified)
        if verified:
            self._incumbent.offer(cost, schedule.starts.astype(float))
        return True

    def _redated(
        self, draft: Draft, priced: dict[int, Priced], starts: Ints
    ) -> tuple[Draft, dict[int, Priced]]:
        """The draft with other dates, and the prices of the windows that they leave alone."""
        other, length = draft.redated(starts), self._sweeps.length
        changed = (other.off != draft.off).any(axis=0)
        # A unit's ramps and minimum times reach a little beyond its job.
        other.done &= ~nearby_max(~other.done & draft.done, min(length, LOOK_AHEAD))
        kept = {
            first: window
            for first, window in priced.items()
            if not changed[max(first - length, 0) : first + length + LOOK_AHEAD].any()
        }
        return other, kept

    def _guidance(self) -> Guidance:
        assert self.best is not None
        return self._learn(self.best.draft, self.best.priced)

    def _reprice(self, turn: int) -> None:
        assert self.best is not None
        self._incumbent.enter("pricing windows")
        if self._sweeps.price(self.best.draft, self.best.priced, self._effort.means):
            raise _Stuck
        self._current = self._guidance()

    def _improve(self, turn: int) -> None:
        assert self.best is not None
        best, window = self.best, self._sweeps.length
        self._incumbent.enter("improving windows")
        draft = best.draft.redated(best.draft.schedule.starts)
        # Each pass has its seams elsewhere, and the later ones have longer windows.
        length = window + window * min(turn, 2) // 2
        effort = replace(self._effort, nodes=_MORE_NODES, seed=self._effort.seed + turn)
        try:
            self._sweeps.improve(draft, self._current, effort, length, max(window // 2, 1))
        finally:
            self._offer(draft, best.priced)

    def _move_jobs(self, turn: int) -> None:
        assert self.best is not None and self.bounding.added is not None
        best = self.best
        self._incumbent.enter("moving jobs")
        tries = self._dating.better(best.draft.schedule.starts, self.bounding.added, best.cost)
        for _, starts in zip(range(_TRIES), tries, strict=False):
            with suppress(_Stuck):
                if self._finish(*self._redated(best.draft, best.priced, starts), persist=False):
                    return

    def _spread(self, turn: int) -> None:
        """Price the horizon with each job partly where the bound would rather have it."""
        assert self.best is not None
        draft, priced = self.best.draft, dict[int, Priced]()
        if (available := self.bounding.spread(draft.schedule.starts, self.best.cost)) is None:
            return
        self._incumbent.enter("raising the bound")
        if not self._sweeps.price(draft, priced, self._effort.means, available):
            self.bounding.take(total(self._case, (priced[at].prices for at in sorted(priced))))


def _within(conflict: Conflict, hours: range, draft: Draft) -> bool:
    """Whether a conflict near these hours applies to the draft's dates."""
    starts, clash = draft.schedule.starts - 1, conflict.clash(draft.case.jobs.duration)
    near = conflict.hours.start < hours.stop and hours.start < conflict.hours.stop
    return near and all(starts[job] in taken for job, taken in clash.items())
