"""One section of a plan's report: its text, the facts that fill it in, and its charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gmsmat.arrays import Ints
from gmsmat.report.canvas import Chart


@dataclass(frozen=True)
class Section:
    """``template`` is Jinja text. It sees ``result``, ``case``, the ``facts`` of every section, and
    the macros of templates/macros.html, of which ``macros.figure(name)`` places a chart."""

    template: str
    facts: Mapping[str, Any]
    charts: Mapping[str, Chart]  # by the name that the figure has in the page and as a file
    link: tuple[str, str] | None = None  # its heading's id, and its name in the list of contents


def sheet_names(sheets: Sequence[Ints]) -> dict[str, Ints]:
    """Name the sheets of a plan that is too long for one figure: plan, plan-2, and so on."""
    return {f"plan-{n}" if n > 1 else "plan": rows for n, rows in enumerate(sheets, 1)}
