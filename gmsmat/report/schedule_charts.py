"""Who runs and who is out (the paper's Figure 4), the power (Figure 3), and the lines."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmsmat.arrays import Floats, Ints
from gmsmat.inputs.case import Case
from gmsmat.report import canvas
from gmsmat.report.canvas import ALARM, BLUE, FAINT, GREY, INK, ORANGE, PALE, RUST, SKY
from gmsmat.report.congestion import BUSY, FULL, Congestion
from gmsmat.report.timeline import Timeline
from gmsmat.schedule.decisions import NEGLIGIBLE, Schedule, at_work, scenario_chunks

# As many named rows as fit on a printed page.
_ROWS_PER_SHEET = 75

# Inches for a row of a short chart and of a long one.
_TALL_ROW, _THIN_ROW = 0.3, 0.145

# The share of its row that a bar fills.
_BAR = 0.72

# More scenarios than this are a thicket, and are drawn as their range.
_MOST_SCENARIOS = 10

# Shades that can be told apart: up to this many units are stacked one by one.
_UNIT_SHADES = ("#08406b", "#2f83bd", SKY)

# Characters of their names that fit in the legend.
_LEGEND_ROOM = 36


def sheets(case: Case) -> list[Ints]:
    """The units of each sheet of the plan: all that have jobs, then the largest, as room allows."""
    has_job = np.isin(np.arange(len(case.units)), case.jobs.unit)
    count = max(-(-int(has_job.sum()) // _ROWS_PER_SHEET), 1)
    shown = np.lexsort((-case.units.p_max, ~has_job))[: count * _ROWS_PER_SHEET]
    return np.array_split(shown[np.lexsort((shown, ~has_job[shown]))], count)


def plan(case: Case, schedules: Mapping[str, Schedule], units: Ints) -> Figure:
    """A panel for each titled schedule, with a row for each of these units."""
    time, names = Timeline(case), [case.units.name[unit] for unit in units]
    height = max(min(len(units), 8) * _TALL_ROW, len(units) * _THIN_ROW)
    figure, panels = time.panels(list(schedules), height, canvas.margin_for(names))
    for axes, schedule in zip(panels, schedules.values(), strict=True):
        working = np.zeros_like(case.unavailable)
        np.logical_or.at(working, case.jobs.unit, at_work(case, schedule.starts))
        running = time.mean(schedule.commitment[units] > 0)
        _rows(time, axes, names, np.isin(units, case.jobs.unit).tolist())
        time.bars(axes, running == 1, _BAR, facecolor=BLUE, label="running")
        time.bars(axes, running % 1 > 0, _BAR, facecolor=SKY, label="part of the day")
        outage = {"facecolor": FAINT, "edgecolor": GREY, "hatch": "xxxx", "label": "outage"}
        time.bars(axes, time.mean(case.unavailable[units]) > 0, _BAR, **outage)
        job = {"facecolor": ORANGE, "edgecolor": INK, "hatch": "///", "label": "maintenance"}
        time.bars(axes, time.mean(working[units]) > 0, _BAR, linewidth=0.7, **job)
        _mark_preferred_starts(axes, case, units)
    canvas.legends(panels, shared=True)
    return figure


def _mark_preferred_starts(axes: Axes, case: Case, units: Ints) -> None:
    jobs = case.jobs
    job, row = np.nonzero(
        (jobs.unit[:, None] == units) & np.isfinite(jobs.preferred_start)[:, None]
    )
    if len(job):
        starts = jobs.preferred_start[job]
        axes.plot(starts, row, "D", color="white", markeredgecolor=INK, label="preferred start")


def power(case: Case, schedule: Schedule) -> Figure:
    """The load and the renewable power of the scenarios, over the expected dispatch."""
    time = Timeline(case)
    supply = "Load and renewables (MW)" if len(case.renewables) else "Load (MW)"
    figure, (upper, lower) = time.panels([supply, "Dispatch (MW)"], 1.9)
    available = np.concatenate([case.available(part).sum(axis=1) for part in scenario_chunks(case)])
    _scenarios(time, upper, case, case.total_demand, "load", INK)
    if len(case.renewables):
        _scenarios(time, upper, case, available, "renewables", BLUE)
    _dispatch(time, lower, case, schedule, available)
    for axes in (upper, lower):
        axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    canvas.legends([upper, lower])
    return figure


def _scenarios(time: Timeline, axes: Axes, case: Case, mw: Floats, name: str, colour: str) -> None:
    steps = time.mean(mw)
    time.line(axes, case.scenarios.probability @ steps, color=colour, label=name, zorder=3)
    if not np.ptp(steps, axis=0).any():
        return
    look = {"color": colour, "alpha": 0.3}
    if len(steps) > _MOST_SCENARIOS:
        time.band(axes, steps.min(axis=0), steps.max(axis=0), label="range of scenarios", **look)
        return
    for number, scenario in enumerate(steps):
        time.line(axes, scenario, linewidth=0.7, label=None if number else "scenarios", **look)


def _dispatch(time: Timeline, axes: Axes, case: Case, schedule: Schedule, wind: Floats) -> None:
    weight = case.scenarios.probability
    output, curtailed = np.tensordot(weight, schedule.output, 1), schedule.curtailed.sum(axis=1)
    steady = schedule.commitment.all(axis=1)
    groups = [
        ("units always on", output[steady].sum(axis=0)),
        ("units that stop", output[~steady].sum(axis=0)),
    ]
    if len(output) <= len(_UNIT_SHADES) and sum(map(len, case.units.name)) <= _LEGEND_ROOM:
        # A legend leaves out a label that begins with an underscore.
        groups = [
            (f" {canvas.label(n)}", mw) for n, mw in zip(case.units.name, output, strict=True)
        ]
    layers = [
        *((*group, {"facecolor": c}) for group, c in zip(groups, _UNIT_SHADES, strict=False)),
        ("renewables", weight @ (wind - curtailed), {"facecolor": PALE}),
        ("load shed", weight @ schedule.shed.sum(axis=1), {**ALARM, "hatch": "xxxxxx"}),
        ("curtailed", weight @ curtailed, {"facecolor": ORANGE}),
    ]
    above = below = time.mean(np.zeros(case.num_hours))
    for name, mw, look in layers:
        if np.abs(mw).max() > NEGLIGIBLE:
            steps = time.mean(mw)
            base = np.where(steps < 0, below, above)
            time.band(axes, base, base + steps, label=name, **look)
            above, below = above + steps.clip(min=0), below + steps.clip(max=0)
    time.line(axes, time.mean(weight @ case.total_demand), color=INK, linewidth=0.9, label="load")


def lines(case: Case, congestion: Congestion) -> Figure:
    """When each of the busiest lines is near its limit, or at it."""
    time, names = Timeline(case), [case.lines.name[line] for line in congestion.lines]
    figure, (axes,) = time.panels(["Line loading"], 0.22 * len(names), canvas.margin_for(names))
    loading = time.highest(congestion.loading)
    _rows(time, axes, names)
    time.bars(axes, loading >= BUSY, _BAR, facecolor=SKY, label=f"above {BUSY:.0%}")
    time.bars(axes, loading >= FULL, _BAR, facecolor=RUST, label="at the limit")
    canvas.legends([axes])
    return figure


def _rows(time: Timeline, axes: Axes, names: list[str], bold: list[bool] | None = None) -> None:
    """Named rows, each with a faint track that leads the eye along it."""
    canvas.label_rows(axes, names, bold)
    every = time.mean(np.ones((len(names), time.hours))) > 0
    time.bars(axes, every, _BAR, facecolor="#f0f2f5", zorder=0.4)
