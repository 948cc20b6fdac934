"""The sections of a plan's report.

Each module has a function ``section(result, schedule)``, which returns a Section, or None if the
plan gives it nothing to say. To add a section, write such a module and name it in ORDER.
"""

from importlib import import_module

from gmsmat.report.section import Section
from gmsmat.results.result import ResultData
from gmsmat.schedule.decisions import Schedule

# The modules of this package, from the top of the page down.
ORDER = (
    "changes",
    "plan",
    "calendar",
    "weekly_margins",
    "date_costs",
    "loss_of_load",
    "commitment",
    "dispatch",
    "stores",
    "energy_limits",
    "frequency",
    "trips",
    "costs",
    "lines",
    "prices",
)


def sections_of(result: ResultData, schedule: Schedule) -> list[Section]:
    """The sections that have something to say about this plan."""
    made = (import_module(f"{__name__}.{name}").section(result, schedule) for name in ORDER)
    return [section for section in made if section is not None]
