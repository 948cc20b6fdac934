"""A page as one HTML file, and the filters through which its templates word numbers."""

import itertools
import math
from collections.abc import Mapping
from datetime import timedelta
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gmsmat.inputs.case import Case
from gmsmat.report.canvas import inline_svg
from gmsmat.report.pages import Page
from gmsmat.results.evaluation import percent
from gmsmat.text import counted, hours_where, name_hours, printable
from gmsmat.version import VERSION


def to_html(page: Page) -> str:
    drawn = {name: Markup(inline_svg(chart, name)) for name, chart in page.charts.items()}
    template = _templates().get_template(page.template)
    return template.render(page.facts, charts=drawn, numbers=itertools.count(1), version=VERSION)


def compile_templates() -> None:
    for name in ("base", "parts", "result", "verdict"):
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
        "hours_where": hours_where,
        "moment": _moment,
        "setting": _setting,
    }
    templates.tests["finite"] = math.isfinite
    return templates


def _number(value: float | None, decimals: int = 0) -> str:
    if value is None:
        return "–"
    return f"{value:z,.{decimals}f}".replace("-", "−") if math.isfinite(value) else "unbounded"


def _moment(hour: int, case: Case, *, end: bool = False) -> str:
    """When an hour begins or ends; "" for a case without dates."""
    begins = case.time_of(hour)
    return "" if begins is None else f"{begins + timedelta(hours=end):%a %d %b %Y, %H:%M}"


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={item}" for key, item in value.items()) or "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)
