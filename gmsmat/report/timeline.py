"""The horizontal axis of charts by the hour. Hour t spans t to t + 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmsmat.arrays import Bools, Floats
from gmsmat.inputs.case import Case
from gmsmat.report import canvas

# Beyond a month an hour is thinner than a pixel, so charts go by the day.
_MOST_HOURS = 744

# Hours between ticks: parts of a day, days, then weeks.
_TICK_STEPS = (1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 1344)
_MOST_TICKS = 7

# The share of the axis that the last label needs to its right.
_LABEL_ROOM = 0.13


def by_day(case: Case) -> bool:
    """Whether the case's charts have one step a day."""
    return case.num_hours > _MOST_HOURS


class Timeline:
    """Draws arrays whose last axis is the hour."""

    def __init__(self, case: Case) -> None:
        self.hours, self._case = case.num_hours, case
        self._firsts = np.arange(0, case.num_hours, 24 if by_day(case) else 1)
        self._edges = np.append(self._firsts, case.num_hours) + 1.0

    def panels(
        self, titles: Sequence[str], height: float, left: float = canvas.LEFT
    ) -> tuple[Figure, list[Axes]]:
        """Panels over the horizon, with hours and dates under the last."""
        figure, panels = canvas.panels(titles, height, left)
        ticks, labels = self._ticks()
        for axes in panels:
            axes.set(xlim=self._edges[[0, -1]], xticks=[])
            # One shape for all the lines is much quicker than a tick for each.
            place = axes.get_xaxis_transform()
            axes.vlines(ticks, 0, 1, canvas.FAINT, transform=place, linewidth=0.6, zorder=0.5)
        panels[-1].set_xticks(ticks, labels, ha="left", linespacing=1.3)
        panels[-1].grid(False, axis="x")
        return figure, panels

    def mean(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(values, self._firsts, axis=-1, dtype=float) / np.diff(self._edges)

    def highest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self._firsts, axis=-1)

    def lowest(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self._firsts, axis=-1)

    def line(self, axes: Axes, steps: Floats, **look: Any) -> None:
        """A level for each step, as :meth:`mean` and its like give them."""
        axes.plot(np.repeat(self._edges, 2)[1:-1], np.repeat(steps, 2), **look)

    def band(self, axes: Axes, low: Floats, high: Floats, **look: Any) -> None:
        edges, look = np.repeat(self._edges, 2)[1:-1], {"linewidth": 0, **look}
        axes.fill_between(edges, np.repeat(low, 2), np.repeat(high, 2), **look)

    def bars(self, axes: Axes, chosen: Bools, thickness: float, **look: Any) -> None:
        """A bar along each run of chosen steps, given as (row, step)."""
        change = np.diff(chosen.astype(np.int8), prepend=0, append=0)
        (row, first), (_, after) = np.nonzero(change > 0), np.nonzero(change < 0)
        ends = self._edges[first], self._edges[after]
        canvas.boxes(axes, *ends, row - thickness / 2, row + thickness / 2, **look)

    def shade(self, axes: Axes, hours: Bools, label: str) -> None:
        """Hatch the whole height of the steps in which any of these hours falls."""
        place = axes.get_xaxis_transform()
        look = {"transform": place, "zorder": 0.8, "label": label, "alpha": 0.45, **canvas.ALARM}
        self.bars(axes, self.mean(hours[None]) > 0, 2.0, **look)

    def _ticks(self) -> tuple[list[int], list[str]]:
        case = self._case
        step = next(step for step in _TICK_STEPS if case.num_hours <= step * _MOST_TICKS)
        first = 1 if case.start is None else 1 + -case.start.hour % min(step, 24)
        ticks = list(range(first, int((1 - _LABEL_ROOM) * case.num_hours) + 2, step))
        style = "%d %b %H:%M" if step < 24 else "%a %d %b"
        moments = map(case.time_of, ticks)
        dates = ["" if moment is None else f"{moment:{style}}\n" for moment in moments]
        return ticks, [f"{date}hour {tick}" for date, tick in zip(dates, ticks, strict=True)]
