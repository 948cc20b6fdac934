"""A checked case, and the hourly series that follow from it."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints
from gmsmat.inputs import data
from gmsmat.physics.network import Network


class Case:
    """A power system, its maintenance jobs and its scenarios. Immutable, and checked when made."""

    name: str
    start: datetime | None
    units: data.Units
    cost_curves: data.CostCurves
    startup_costs: data.StartupCosts
    profiles: data.Profiles
    loads: data.Loads
    renewables: data.Renewables
    scenarios: data.Scenarios
    jobs: data.Jobs
    outages: data.Outages
    lines: data.Lines
    buses: tuple[str, ...]  # a case without lines has exactly one
    base_mva: float
    frequency: data.Frequency
    disturbance: data.Disturbance
    uncertainty: data.Uncertainty
    penalties: data.Penalties
    crew_limit: Floats  # (hour,)
    spinning: Floats  # (hour,)
    warnings: tuple[str, ...]

    def __init__(self, *, settings: Mapping[str, Any] | None = None, **tables: Any) -> None:
        raise NotImplementedError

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

    @cached_property
    def power_loss(self) -> Floats:
        """The disturbance ΔP in MW, as (scenario, hour)."""
        given = self.disturbance
        loss = (
            given.load_share * self.demand().sum(axis=1)
            + given.renewable_share * self.available().sum(axis=1)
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

    def _series(self, profile: Ints, scale: Floats, scenarios: slice) -> Floats:
        replacements = self.scenarios.values[scenarios]
        forecast = scale[:, None] * self.profiles.values[profile]
        series = np.broadcast_to(forecast, (len(replacements), *forecast.shape))
        user, replaced = np.nonzero(profile[:, None] == self.scenarios.profile)
        if len(user):
            series = series.copy()
            series[:, user] = scale[user, None] * replacements[:, replaced]
        return series
