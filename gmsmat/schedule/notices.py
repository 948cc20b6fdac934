"""Statements that a schedule pays a penalty instead of keeping a limit."""

from gmsmat.inputs.case import Case
from gmsmat.schedule.decisions import Schedule
from gmsmat.schedule.tolerance import negligible
from gmsmat.text import amount, hours_where


def priced_limits(case: Case, schedule: Schedule) -> tuple[str, ...]:
    """A sentence for load shedding and one for frequency shortfall, where each is used."""
    notices, least = [], negligible(case)
    shed = schedule.shed.sum(axis=1)
    if (shedding := shed > least).any():
        energy = case.scenarios.probability @ shed.sum(axis=1)
        notices.append(
            f"Load is shed in {hours_where(shedding.any(axis=0))}: "
            f"up to {amount(shed.max())} MW, and {amount(energy)} MWh expected in all."
        )
    lost = "disturbance or a trip" if case.disturbance.unit_trip else "disturbance"
    if (uncovered := schedule.shortfall > least).any():
        notices.append(
            f"The frequency limits are not met in {hours_where(uncovered)}: "
            f"up to {amount(schedule.shortfall.max())} MW of the {lost} is left uncovered."
        )
    return tuple(notices)
