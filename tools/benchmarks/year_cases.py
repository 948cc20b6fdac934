"""The years that are timed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import gmsmat


def year_makers(data: Path) -> dict[str, Callable[[], gmsmat.Case]]:
    return {
        "example_year": partial(gmsmat.load_case, "example_year"),
        "rts_year": partial(gmsmat.load_case, data / "cases/rts_year"),
        "rts_two_years": partial(twice_over, data / "cases/rts_year"),
        "rts_imported_year": partial(imported_year, data / "data/rts_gmlc"),
    }


def twice_over(folder: Path) -> gmsmat.Case:
    """A year and the same again, with each job once in each."""
    case = gmsmat.load_case(folder)
    hours, count = case.num_hours, len(case.jobs)
    profiles = {name: np.tile(values, 2) for name, values in case.table("profiles").items()}
    jobs = {name: values * 2 for name, values in case.table("maintenance").items()}
    jobs["name"] = [f"{name}_{year}" for year in (1, 2) for name in case.jobs.name]
    jobs["earliest"] = [1] * count + [hours + 1] * count
    jobs["latest"] = [hours] * count + [2 * hours] * count
    return case.replace(profiles=profiles | {"hour": np.arange(2 * hours) + 1}, maintenance=jobs)


def imported_year(folder: Path) -> gmsmat.Case:
    """RTS-GMLC with cost curves, start-up categories, five wind scenarios and rts_year's limits."""
    case = gmsmat.import_rts_gmlc(folder, hours=8784, jobs=True, typical_dynamics=True).case
    limits = {"rocof_max": 1.0, "nadir_max": 1.0, "qss_max": 0.5}
    return case.replace(settings={"frequency": limits, "disturbance.fixed": 400})
