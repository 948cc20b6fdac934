"""Turning a page into one HTML file, with the filters that put numbers and dates into words."""

import itertools
import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from gmsmat.arrays import Bools
from gmsmat.inputs.case import Case
from gmsmat.report.canvas import inline_svg
from gmsmat.report.pages import Page
from gmsmat.report.timeline import day_of
from gmsmat.results.evaluation import percent
from gmsmat.text import counted, hours_where, money, name_hours, printable
from gmsmat.version import VERSION


def to_html(page: Page) -> str:
    drawn = {name: Markup(inline_svg(chart, name)) for name, chart in page.charts.items()}
    template = _templates().get_template(page.template)
    return template.render(page.facts, charts=drawn, numbers=itertools.count(1), version=VERSION)


def compile_templates() -> None:
    for name in ("base", "macros", "result", "verdict"):
        _templates().get_template(f"{name}.html")


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("gmsmat.report"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        optimized=False,  # a template runs once, and optimising it takes longer
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "number": _number,
        "percent": lambda share: percent(round(share, 9)),
        "counted": counted,
        "hours": name_hours,
        "hours_where": _hours_where,
        "moment": _moment,
        "days": _days,
        "money": _money,
        "setting": _setting,
        "compiled": _compiled,
    }
    templates.tests["finite"] = math.isfinite
    return templates


@cache
def _compiled(section: str) -> Template:
    return _templates().from_string('{% import "macros.html" as macros with context %}' + section)


def _money(cost: float | None, beside: float | None = None) -> str:
    return "–" if cost is None else money(cost, beside).replace("-", "−", int(cost < 0))


def _number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return "–"
    return f"{value:z,.{decimals}f}".replace("-", "−") if math.isfinite(value) else "unbounded"


def _hours_where(chosen: Bools) -> str:
    """The hours by number if they are few, and otherwise how many they are."""
    count, first = int(chosen.sum()), int(chosen.argmax()) + 1
    listed = hours_where(chosen)
    return f"{counted(count, 'hour')}, from hour {first} on" if listed.endswith("more") else listed


def _moment(hour: int, case: Case, *, end: bool = False) -> str:
    """The local time at which an hour begins or ends; "" for a case without dates."""
    moment = case.time_of(hour + end)
    return "" if moment is None else f"{moment:%a %d %b %Y, %H:%M}"


def _days(hours: range, case: Case) -> str:
    """The first and last day of some hours, or the hours themselves for a case without dates."""
    if (last := case.time_of(hours[-1])) is None:
        return f"hours {hours[0]}–{hours[-1]}"
    return f"{day_of(case, hours[0])} – {day_of(case, hours[-1])} {last.year}"


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={item}" for key, item in value.items()) or "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)
