"""What jobs do to their units, plants and stores.

A *whole* job keeps its unit off. A *partial* job is a derate, or any job on a renewable plant or on
a store.
"""

from dataclasses import replace

import numpy as np

from gmsmat.arrays import Bools, Floats, Ints, sums_from
from gmsmat.inputs.case import Case
from gmsmat.inputs.components import Outages
from gmsmat.inputs.windows import altered
from gmsmat.schedule.capacity import SKIPPED, Work


def is_partial(case: Case) -> Bools:
    """Which jobs are partial, as (job,)."""
    return (case.jobs.unit < 0) | np.isfinite(case.jobs.derate)


def stopping(case: Case) -> Bools:
    """Where each job would keep its unit off if it were under way, as (job, hour)."""
    jobs = case.jobs
    stops = np.repeat(~is_partial(case)[:, None], case.num_hours, axis=1)
    for job in np.flatnonzero(is_partial(case) & (jobs.unit >= 0)).tolist():
        stops[job] = Work.of(case, job).unit_left(case, case.capacity[jobs.unit[job]]) == 0
    return stops


def units_stopped(case: Case, working: Bools) -> Bools:
    """Where the jobs that are ``working``, as (job, hour), keep units off, as (unit, hour)."""
    units = np.zeros((len(case.units), case.num_hours), dtype=bool)
    np.logical_or.at(units, case.jobs.unit, working & stopping(case))
    return units


def curtailment_spared(case: Case) -> Floats:
    """The curtailment cost of all the power that a job takes from its plant, as (job, start)."""
    spared, jobs = np.zeros((len(case.jobs), case.num_hours)), case.jobs
    for job in np.flatnonzero(jobs.plant >= 0).tolist():
        lost = case.scenarios.probability @ Work.of(case, job).taken(case)
        price = case.renewables.curtailment_cost[jobs.plant[job]]
        spared[job] = price * sums_from(lost, 0, jobs.duration[job])
    return spared


def under_jobs(case: Case, starts: Ints) -> Case:
    """The case with its partial jobs as outages, so that its capacities are those that are left.

    A case that has them as outages already is returned as it is.
    """
    if case.outages.for_job.any() or not is_partial(case).any():
        return case
    done = np.flatnonzero(is_partial(case) & (starts != SKIPPED))
    return with_outages(case, done, starts[done], starts[done] + case.jobs.duration[done] - 1)


def with_outages(case: Case, jobs: Ints, first: Ints, last: Ints) -> Case:
    """The case with an outage for what each of these jobs takes, in hours that count from 1."""
    unit, plant, store = (owner[jobs] for owner in case.jobs.owners)
    left = (case.owner_sizes - case.job_sizes)[jobs]
    every = np.ones(len(jobs), dtype=bool)
    more = Outages(unit, first, last, plant, left, forced=~every, for_job=every, store=store)
    joined = {name: np.append(old, getattr(more, name)) for name, old in vars(case.outages).items()}
    return altered(case, outages=Outages(**joined))


def without_must_take(case: Case) -> Case:
    """The case in which no power must be taken from a plant that has a job.

    A job lowers what must be taken, so only this much holds whatever the dates.
    """
    plants = case.renewables
    freed = np.isin(np.arange(len(plants)), case.jobs.plant) & (plants.min_profile >= 0)
    if not freed.any():
        return case
    floors = np.where(freed, -1, plants.min_profile)
    return altered(case, renewables=replace(plants, min_profile=floors))
