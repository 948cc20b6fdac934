"""Seeded cases that between them use every feature of the model. About a third are infeasible."""

import numpy as np
import pytest

import gmsmat
from tests.support import small_case


def random_case(seed, *, units=(4, 6), hours=(8, 16), odd=0.05, breakdowns=False, stores=False):
    """``units`` and ``hours`` are ranges. ``odd`` is the chance of each legal but unusual value.

    ``breakdowns`` adds outages that are partial, forced or of a plant, and more must-run units.
    ``stores`` adds stores, links, energy limits, a condenser, and the units' further columns.
    """
    draw = _Draw(seed, odd)
    count, length = draw.whole(*units), draw.whole(*hours)
    fleet = [_unit(draw, f"G{i}", length) for i in range(1, count)] + [_peaker(draw)]
    size = sum(unit["p_max"] for unit in fleet)
    wave = np.sin(np.arange(length) * draw.real(0.4, 1.5) + draw.real(0, 6))
    load = size * (draw.real(0.3, 0.45) + 0.15 * wave + draw.series(-0.04, 0.04, length))
    profiles = {
        "wind": draw.series(0, 1, length),
        "floor": draw.series(0, 0.3, length),
        "price": draw.series(0.5, 2, length),
        "crews": [draw.pick(1, 1, 2, 2, 2, 3) for _ in range(length)],
        "headroom": [draw.pick(0, 0.03, 0.06) * size for _ in range(length)],
    }
    tables = {
        "loads": _loads(draw),
        "renewables": _renewables(draw, size),
        "scenarios": _scenarios(draw, load),
        "maintenance": _jobs(draw, fleet, length),
        "outages": _outages(draw, fleet, length),
        "cost_curves": [row for unit in fleet if draw.chance(0.3) for row in _curve(draw, unit)],
        "startup_costs": [row for unit in fleet if draw.chance(0.4) for row in _steps(draw, unit)],
    }
    if draw.chance(0.7):
        tables["lines"] = _connect(draw, fleet, tables["loads"], tables["renewables"], size)
    settings = _settings(draw, size)
    if breakdowns:
        tables["outages"] += _breakdowns(draw, fleet, tables["renewables"], length)
    if stores:
        _modernise(draw, fleet, tables, profiles, settings, size, length)
    return small_case(fleet, load, settings=settings, profiles=profiles, **tables)


def random_level(seed):
    return ("full", "none", "full", "nadir", "full", "rocof", "full")[seed % 7]


def seeds(quick, total):
    """Parameters for a test: ``quick`` seeds by default, and the rest with the slow tests."""
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, total))]


class _Draw:
    def __init__(self, seed, odd):
        self._random, self._odd = np.random.default_rng(seed), odd

    def chance(self, share):
        return self._random.random() < share

    def unusual(self):
        return self.chance(self._odd)

    def real(self, low, high):
        return round(self._random.uniform(low, high), 3)

    def series(self, low, high, length):
        return self._random.uniform(low, high, length).round(3)

    def whole(self, low, high):
        return int(self._random.integers(low, high + 1))

    def pick(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def maybe(self, share, value):
        return value if self.chance(share) else None


def _unit(draw, name, length):
    p_max = draw.whole(40, 120)
    p_min = round(p_max * draw.pick(0, 0.1, 0.2, 0.3, 0.4))
    if draw.unusual():
        p_min = draw.pick(p_max, -p_max // 2, -p_max // 2, -p_max)
    unit = {
        "name": name,
        "p_min": p_min,
        "p_max": p_max,
        "cost": draw.real(-10, 0) if draw.unusual() else draw.real(10, 40),
        "no_load_cost": draw.maybe(0.7, draw.real(0, 400)),
        "startup_cost": draw.real(-50, 0) if draw.unusual() else draw.real(0, 500),
        "min_up": 3 * length if draw.unusual() else draw.pick(1, 1, 2, 3, 4, 5),
        "min_down": draw.pick(1, 1, 2, 3),
        "initial_hours": draw.pick(None, -4, -2, -1, 1, 3, 6, 6),
        "must_run": draw.chance(0.07),
        "inertia": draw.maybe(0.9, draw.real(2, 9)),
        "droop": draw.maybe(0.85, draw.real(0.03, 0.07)),
        "turbine_fraction": draw.real(0.15, 0.5),
        "gain": draw.real(0.8, 1),
        "damping": draw.maybe(0.7, draw.real(0, 1.5)),
        "rating": draw.maybe(0.3, 1.2 * p_max),
        "reserve_max": draw.maybe(0.5, draw.real(0.03, 0.15) * p_max),
    }
    for ramp, edge in ("ramp_up", "startup_ramp"), ("ramp_down", "shutdown_ramp"):
        unit[ramp] = 0 if draw.unusual() else draw.maybe(0.8, round(p_max * draw.real(0.1, 0.5)))
        above = draw.maybe(0.5, max(p_min, 0) + round(p_max * draw.pick(0, 0.1, 0.3, 1)))
        unit[edge] = max(p_min, 0) / 2 if draw.unusual() else above
    if (unit["initial_hours"] or 0) > 0:
        inside = draw.maybe(0.6, p_min + draw.real(0, 0.7) * (p_max - p_min))
        unit["initial_output"] = draw.pick(p_min - 5, p_max + 5) if draw.unusual() else inside
    return unit


def _peaker(draw):
    """Dear and flexible, so that the others' limits more often change the cost than the status."""
    dynamics = {"inertia": draw.real(3, 6), "droop": 0.05, "damping": draw.real(0, 1)}
    costs = {"cost": draw.real(50, 80), "no_load_cost": draw.real(0, 300)}
    return {"name": "peaker", "p_min": 0, "p_max": draw.whole(80, 140), **costs, **dynamics}


def _curve(draw, unit):
    output = np.unique(np.linspace(unit["p_min"], unit["p_max"], draw.whole(2, 4)))
    slope = unit["cost"] + np.cumsum(draw.series(0, 10, len(output)))
    cost = draw.real(100, 600) + np.cumsum(slope * np.diff(output, prepend=output[0]))
    return [
        {"unit": unit["name"], "output": x, "cost": y} for x, y in zip(output, cost, strict=True)
    ]


def _steps(draw, unit):
    off, cost, rows = draw.whole(0, 2), 0.0, []
    for _ in range(draw.whole(1, 3)):
        cost += draw.pick(0, 60, 200, 400)
        rows.append({"unit": unit["name"], "hours_off": off, "cost": cost})
        off += draw.whole(1, 3)
    return rows


def _loads(draw):
    shares = [0.6, 0.4] + [-0.1] * draw.unusual()
    return [{"profile": "load", "scale": share} for share in shares]


def _renewables(draw, size):
    return [
        {
            "profile": "wind",
            "scale": size * draw.real(0.03, 0.15),
            "curtailment_cost": draw.pick(0, 30, -5),
            "min_profile": draw.maybe(0.3, "floor"),
        }
        for _ in range(draw.pick(0, 1, 1, 2))
    ]


def _scenarios(draw, load):
    loads_vary, rows = draw.chance(0.3), []
    for name, probability in enumerate(draw.pick((), (0.7, 0.3), (0.5, 0.2, 0.3)), 1):
        for hour, forecast in enumerate(load, 1):
            series = {"wind": draw.real(0, 1)}
            if loads_vary:
                series["load"] = forecast * draw.real(0.93, 1.07)
            rows.append({"scenario": name, "probability": probability, "hour": hour, **series})
    return rows


def _jobs(draw, fleet, length):
    jobs = []
    for number in range(draw.whole(0, min(3, length // 2))):
        duration = draw.whole(1, max(length // 4, 1))
        earliest = draw.whole(1, (length - duration) // 2 + 1)
        job = {
            "name": f"job{number}",
            "unit": draw.pick(*fleet)["name"],
            "duration": duration,
            "earliest": earliest,
            "latest": draw.maybe(0.3, draw.whole(earliest + duration - 1, length)),
            "preferred_start": draw.maybe(0.7, draw.whole(1, length)),
            "cost": draw.real(0, 100),
            "cost_profile": draw.maybe(0.4, "price"),
            "deviation_cost": draw.real(0, 60),
            "crew": draw.pick(0.5, 1, 1, 1, 2),
            "after": draw.maybe(0.25, f"job{number - 1}") if number else None,
            "group": draw.maybe(0.4, "site"),
        }
        jobs.append(job)
    return jobs


def _outages(draw, fleet, length):
    starts = [draw.whole(2, length) for _ in range(draw.pick(0, 0, 1, 2))]
    return [
        {"unit": draw.pick(*fleet[:-1])["name"], "start": start, "end": start + draw.whole(0, 2)}
        for start in starts
    ]


def _breakdowns(draw, fleet, plants, length):
    rows = []
    for _ in range(draw.whole(1, 3)):
        unit, start = draw.pick(*fleet[:-1]), draw.whole(1, length)
        unit["must_run"] |= draw.chance(0.1)
        left = draw.maybe(0.7, draw.real(0.2, 0.95) * unit["p_max"])
        hours = {"start": start, "end": start + draw.whole(0, 2)}
        rows.append({"unit": unit["name"], "available": left, "forced": draw.chance(0.7), **hours})
    if plants and draw.chance(0.5):
        plants[0]["name"] = "farm"
        left = draw.maybe(0.5, plants[0]["scale"] / 2)
        rows.append({"unit": "farm", "start": 2, "end": 3, "available": left})
    return rows


def _modernise(draw, fleet, tables, profiles, settings, size, length):
    profiles["river"] = draw.series(0, 0.03 * size, length)
    profiles["gas"] = draw.series(-8, 15, length)
    profiles["share"] = [draw.pick(1, 1, 1, 0.8, 0.6) for _ in range(length)]
    for row in tables["scenarios"]:
        row["river"] = draw.real(0, 0.03 * size)
    for unit in fleet[:-1]:
        unit["shutdown_cost"] = draw.maybe(0.5, draw.real(-30, 200))
        unit["price_profile"] = draw.maybe(0.4, "gas")
        unit["availability"] = draw.maybe(0.3, "share")
    # A priced shortfall counts a store's response cautiously, which no plain model would.
    may_respond = settings["penalties.frequency_shortfall"] is None
    tables["storage"] = [_store(draw, n, size, may_respond) for n in range(draw.whole(1, 2))]
    if draw.chance(0.4):
        start = draw.whole(1, length)
        tables["outages"].append({"unit": "store0", "start": start, "end": start + 1})
    tables["energy_limits"] = []
    for unit in (draw.pick(*fleet) for _ in range(draw.pick(0, 1, 2))):
        start = draw.whole(1, length - 2)
        end = draw.whole(start + 1, length)
        full = unit["p_max"] * (end - start + 1)
        sides = {"min": draw.maybe(0.3, 0.15 * full), "max": draw.real(0.3, 0.7) * full}
        tables["energy_limits"].append({"unit": unit["name"], "start": start, "end": end, **sides})
    if "lines" in tables:
        buses = sorted({line[end] for line in tables["lines"] for end in ("from_bus", "to_bus")})
        for store in tables["storage"]:
            store["bus"] = draw.pick(*buses)
        back = draw.maybe(0.5, draw.pick(0, 0.03 * size))
        link = {"from_bus": 1, "to_bus": buses[-1], "limit": 0.08 * size, "reverse_limit": back}
        tables["links"] = [link] * draw.pick(0, 1, 1)


def _store(draw, number, size, may_respond):
    p_max = round(size * draw.real(0.03, 0.12))
    most = p_max * draw.pick(0.5, 2, 4, 40)
    return {
        "name": f"store{number}",
        "p_max": p_max,
        "energy_max": most,
        "charge_max": draw.maybe(0.4, draw.pick(0, p_max / 2)),
        "charge_efficiency": draw.maybe(0.7, draw.real(0.8, 1)),
        "discharge_efficiency": draw.maybe(0.7, draw.real(0.8, 1)),
        "standing_loss": draw.maybe(0.3, 0.01),
        "cost": draw.maybe(0.4, draw.real(0, 5)),
        "inflow": draw.pick(None, None, "river", 2),
        "energy_min": draw.maybe(0.3, 0.1 * most),
        "initial_energy": draw.maybe(0.6, draw.real(0.1, 1) * most),
        "final_energy": draw.maybe(0.3, 0.3 * most),
        "inertia": draw.maybe(0.5, draw.real(1, 6)),
        "droop": draw.maybe(0.8 * may_respond, draw.real(0.005, 0.04)),
        "response_hours": draw.maybe(0.4, draw.pick(0, 1)),
    }


def _connect(draw, fleet, loads, plants, size):
    """Place everything on a meshed network, and sometimes one unit on an island of its own."""
    for item in (*fleet, *loads, *plants):
        item["bus"] = draw.whole(1, 4)
    pairs = [(1, 2), (2, 3), (3, 4), (4, 1), draw.pick((1, 3), (2, 1))]
    if draw.chance(0.15):
        pairs.append((5, 6))
        fleet[-1]["bus"] = 5
        loads.append({"profile": "load", "scale": 0.1, "bus": 6})
    return [
        {
            "from_bus": one,
            "to_bus": other,
            "reactance": -0.013 if draw.unusual() else draw.real(0.05, 0.3),
            "limit": draw.maybe(0.6, size * draw.real(0.1, 0.3)),
            "shift": draw.maybe(0.15, draw.real(-2, 2)),
        }
        for one, other in pairs
    ]


def _settings(draw, size):
    return {
        "frequency.rocof_max": draw.maybe(0.8, draw.real(0.25, 0.7)),
        "frequency.nadir_max": draw.maybe(0.8, draw.real(0.3, 0.8)),
        "frequency.qss_max": draw.maybe(0.8, draw.real(0.2, 0.45)),
        "disturbance.load_share": draw.real(0.02, 0.06),
        "disturbance.renewable_share": draw.pick(0, 0.1),
        "disturbance.fixed": draw.pick(0, 0.005 * size),
        "maintenance.crew_limit": draw.pick(None, 2, 2, "crews"),
        "reserve.spinning": draw.pick(None, None, 0.04 * size, "headroom"),
        "penalties.load_shedding": draw.maybe(0.3, draw.pick(70, 500)),
        "penalties.frequency_shortfall": draw.maybe(0.3, draw.pick(30, 400)),
    }


def with_every_job_rule(**settings):
    """Six buses, with a job of every kind and every rule that binds jobs."""
    case = gmsmat.load_case("six_bus")
    unit, plant = case.units.name[0], case.renewables.name[0]
    jobs = [
        {"name": "mill", "unit": unit, "duration": 30, "derate": 40},
        {"name": "paint", "unit": unit, "duration": 9, "skip_cost": 50},
        {
            "name": "cable",
            "unit": plant,
            "duration": 20,
            "derate": 10,
            "after": "mill;paint",
            "gap_max": 5,
        },
    ]
    return case.replace(
        maintenance=jobs,
        renewables=case.table("renewables") | {"min_profile": case.table("renewables")["profile"]},
        resources=[{"name": "crane", "limit": 1}],
        needs={"job": ["mill", "cable"], "resource": "crane"},
        settings={"maintenance.reserve_margin": 0.01, "frequency.saturation": True, **settings},
    )
