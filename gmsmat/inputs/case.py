"""A checked case, and the hourly series that follow from it."""

import logging
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.errors import CaseError
from gmsmat.files import PathLike, is_workbook
from gmsmat.inputs import components
from gmsmat.inputs.case_folder import write_folder
from gmsmat.inputs.checks.consistency import check_parts
from gmsmat.inputs.checks.frequency import check_dynamics
from gmsmat.inputs.checks.given_tables import read_inputs
from gmsmat.inputs.checks.scenarios import refuse_too_many, scenario_table
from gmsmat.inputs.schema import TABLES
from gmsmat.inputs.settings import Entry, entries_of
from gmsmat.physics.network import Network
from gmsmat.tables.faults import Faults, quoted, suggestion
from gmsmat.tables.times import HOUR
from gmsmat.tables.typed_table import Table


class Case:
    """A power system, its maintenance jobs and its scenarios. Immutable, and checked when made.

    The keywords are the case format's tables: units, profiles, loads, renewables, scenarios,
    maintenance, outages, lines, cost_curves and startup_costs. Each is a dict of columns (a single
    value stands for every row), a list of row dicts or a DataFrame; None and NaN are blank cells.
    ``settings`` has the keys of ``case.toml``, dotted or nested. A CaseError lists every fault.

    >>> case = Case(
    ...     units={"name": ["coal", "gas"], "p_max": [100, 50], "cost": [20, 45]},
    ...     profiles={"hour": [1, 2, 3], "town": [80, 120, 90]},
    ...     loads=[{"profile": "town"}],
    ... )
    >>> case.demand().tolist()
    [[[80.0, 120.0, 90.0]]]
    >>> case.replace(settings={"reserve.spinning": 10}).spinning.tolist()
    [10.0, 10.0, 10.0]
    """

    name: str
    start: datetime | None
    units: components.Units
    cost_curves: components.CostCurves
    startup_costs: components.StartupCosts
    profiles: components.Profiles
    loads: components.Loads
    renewables: components.Renewables
    scenarios: components.Scenarios
    jobs: components.Jobs
    outages: components.Outages
    lines: components.Lines
    buses: tuple[str, ...]  # a case without lines has exactly one
    base_mva: float
    frequency: components.Frequency
    disturbance: components.Disturbance
    uncertainty: components.Uncertainty
    penalties: components.Penalties
    crew_limit: Floats  # (hour,)
    spinning: Floats  # (hour,)
    warnings: tuple[str, ...]
    source: Path | None  # the folder or workbook that it, or its original, was read from
    _tables: dict[str, Table]  # without the scenarios after with_scenarios
    _settings: dict[str, Any]

    def __init__(self, *, settings: Mapping[str, Any] | None = None, **tables: Any) -> None:
        vars(self).update(vars(checked_case(tables, entries_of(settings), Faults(), None)))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Case cannot be changed: make a changed copy with replace()")

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {len(self.units)} units, {len(self.jobs)} jobs, "
            f"{self.num_hours} hours, {len(self.scenarios)} scenarios>"
        )

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings that were given, by dotted key."""
        return dict(self._settings)

    def table(self, name: str) -> dict[str, list[Any]]:
        """A copy of a table as it was given: lists by column, with None in blank cells.

        Dates have become hours. A table that the case lacks is an empty dict.
        """
        if name not in TABLES:
            raise CaseError(f"{quoted(name)} is not a table of a case. {suggestion(name, TABLES)}")
        table = self._table(name)
        return table.as_given() if len(table) else {}

    def replace(self, *, settings: Mapping[str, Any] | None = None, **tables: Any) -> "Case":
        """A checked copy with whole tables replaced and settings merged. None removes either."""
        kept = {name: self._table(name) for name in TABLES if name not in tables}
        entries = [*entries_of(self._settings), *entries_of(settings)]
        return checked_case(kept | tables, entries, Faults(), self.source, self.warnings)

    def with_scenarios(self, scenarios: components.Scenarios) -> "Case":
        """A copy with other scenarios, sharing all else. Only their shape is checked."""
        refuse_too_many("scenarios", len(scenarios))
        expected = (len(scenarios.probability), len(scenarios.profile), self.num_hours)
        if scenarios.values.shape != expected or len(scenarios) != expected[0]:
            raise CaseError(
                f"scenarios: the values have the shape {scenarios.values.shape}. "
                f"Give them as (scenario, replaced profile, hour), here {expected}"
            )
        tables = {name: table for name, table in self._tables.items() if name != "scenarios"}
        shared = {name: value for name, value in vars(self).items() if name != "power_loss"}
        return _case_of(shared | {"scenarios": scenarios, "_tables": tables})

    def write(self, path: PathLike) -> None:
        """Write the case as a folder, or as a workbook if the path ends in ``.xlsx``.

        A case that is there already is replaced; a folder's other files are left alone.
        """
        tables = {name: columns for name in TABLES if (columns := self.table(name))}
        if is_workbook(path):
            from gmsmat.inputs.case_workbook import write_workbook

            write_workbook(Path(path), tables, self._settings)
        else:
            write_folder(Path(path), tables, self._settings)

    def time_of(self, hour: int) -> datetime | None:
        """When an hour, counted from 1, begins; None for a case without a start."""
        return self.start and self.start + (int(hour) - 1) * HOUR

    @property
    def num_hours(self) -> int:
        return self.profiles.values.shape[1]

    @property
    def hours(self) -> range:
        return range(1, self.num_hours + 1)

    def demand(self, scenarios: slice = slice(None)) -> Floats:
        """MW of load, as (scenario, load, hour). Treat it as read-only."""
        return self._series(self.loads.profile, self.loads.scale, scenarios)

    def available(self, scenarios: slice = slice(None)) -> Floats:
        """MW that renewables could give, as (scenario, plant, hour). Treat it as read-only."""
        return self._series(self.renewables.profile, self.renewables.scale, scenarios)

    def must_take(self, scenarios: slice = slice(None)) -> Floats:
        """MW of renewables that cannot be curtailed, as (scenario, plant, hour)."""
        plants = self.renewables
        scale = np.where(plants.min_profile >= 0, plants.scale, 0.0)
        floor = self._series(np.maximum(plants.min_profile, 0), scale, scenarios)
        return np.minimum(floor, self.available(scenarios))

    @property
    def total_demand(self) -> Floats:
        """MW of all loads together, as (scenario, hour)."""
        return self._total(self.loads.profile, self.loads.scale)

    @cached_property
    def power_loss(self) -> Floats:
        """The disturbance ΔP in MW, as (scenario, hour)."""
        given = self.disturbance
        loss = (
            given.load_share * self.total_demand
            + given.renewable_share * self._total(self.renewables.profile, self.renewables.scale)
            + given.fixed
        )
        return np.maximum(loss, np.maximum(given.minimum, 0.0))

    @property
    def worst_loss(self) -> Floats:
        """Each hour's largest disturbance over the scenarios, in MW."""
        return self.power_loss.max(axis=0)

    @cached_property
    def unavailable(self) -> Bools:
        """Where a known outage keeps a unit off, as (unit, hour)."""
        hour, outages = np.array(self.hours), self.outages
        out = np.zeros((len(self.units), self.num_hours), dtype=bool)
        covered = (outages.start[:, None] <= hour) & (hour <= outages.end[:, None])
        np.logical_or.at(out, outages.unit, covered)
        return out

    @cached_property
    def network(self) -> Network:
        """The buses and lines, ready for power flow."""
        lines = self.lines
        susceptance = self.base_mva / lines.reactance
        ends = lines.from_bus, lines.to_bus
        return Network(len(self.buses), *ends, susceptance, np.radians(lines.shift))

    def _table(self, name: str) -> Table:
        if name in self._tables:
            return self._tables[name]
        return scenario_table(self.scenarios, self.profiles)

    def _total(self, profile: Ints, scale: Floats) -> Floats:
        """The sum of some series as (scenario, hour), without making each of them."""
        weight = np.bincount(profile, scale, len(self.profiles.name)).astype(float)
        replaced = weight[self.scenarios.profile] @ self.scenarios.values
        weight[self.scenarios.profile] = 0
        return weight @ self.profiles.values + replaced

    def _series(self, profile: Ints, scale: Floats, scenarios: slice) -> Floats:
        replacements = self.scenarios.values[scenarios]
        forecast = scale[:, None] * self.profiles.values[profile]
        series = np.broadcast_to(forecast, (len(replacements), *forecast.shape))
        user, replaced = np.nonzero(profile[:, None] == self.scenarios.profile)
        if len(user):
            series = series.copy()
            series[:, user] = scale[user, None] * replacements[:, replaced]
        return series


def checked_case(
    given: Mapping[str, Any],
    entries: list[Entry],
    faults: Faults,
    source: Path | None,
    logged: tuple[str, ...] = (),
) -> Case:
    """The one door through which files and memory become a case. It logs any new warnings."""
    tables, settings = read_inputs(given, entries, faults)
    parts = check_parts(tables, settings, faults)
    case = _case_of(parts | {"source": source, "_tables": tables, "_settings": settings.values})
    # Where the disturbance cannot be worked out, only a lack of all damping can be shown.
    loss = np.finfo(float).tiny if faults.problems else float(case.power_loss.max())
    check_dynamics(tables["units"], case.units, settings, loss, faults)
    faults.raise_any()
    vars(case)["warnings"] = tuple(dict.fromkeys(faults.warnings))
    for warning in case.warnings:
        if warning not in logged:
            logging.getLogger(__name__).warning("%s", warning)
    return case


def _case_of(attributes: Mapping[str, Any]) -> Case:
    case = object.__new__(Case)
    vars(case).update(attributes)
    return case
