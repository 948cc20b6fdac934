"""Single steps, timed inside one process once their libraries are loaded."""

import json
import logging
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gmsmat

_MPS = "model.mps"


def in_pypsa(case: gmsmat.Case) -> Any:
    """The same units, network, hours and scenarios in PyPSA, which has no jobs or frequency rows.

    Its stochastic networks take no unit commitment, so each scenario is a copy of the system.
    """
    import pandas as pd
    import pypsa

    network, units, lines, plants = pypsa.Network(), case.units, case.lines, case.renewables
    network.set_snapshots(range(case.num_hours))
    demand, available = case.demand(), case.available()
    for scenario in range(len(case.scenarios)):

        def named(names: tuple[str, ...], kind: str, scenario: int = scenario) -> Any:
            return np.array([f"{kind} {name} {scenario}" for name in names])

        bus, loads, wind = (
            named(case.buses, "bus"),
            named(case.loads.name, "load"),
            named(plants.name, "wind"),
        )
        network.add("Bus", bus)
        ends = {"bus0": bus[lines.from_bus], "bus1": bus[lines.to_bus]}
        network.add("Line", named(lines.name, "line"), x=lines.reactance, s_nom=lines.limit, **ends)
        series = pd.DataFrame(demand[scenario].T, columns=loads)
        network.add("Load", loads, bus=bus[case.loads.bus], p_set=series)
        shares = pd.DataFrame(available[scenario].T / plants.capacity, columns=wind)
        network.add("Generator", wind, bus=bus[plants.bus], p_nom=plants.capacity, p_max_pu=shares)
        network.add(
            "Generator",
            named(units.name, "unit"),
            bus=bus[units.bus],
            committable=True,
            p_nom=units.p_max,
            p_min_pu=units.p_min / units.p_max,
            marginal_cost=units.cost,
            start_up_cost=units.startup_cost,
            min_up_time=units.min_up,
            min_down_time=units.min_down,
            ramp_limit_up=units.ramp_up / units.p_max,
            ramp_limit_down=units.ramp_down / units.p_max,
        )
    return network


def _prepared(step: str, folder: str, scratch: str) -> Callable[[], Any]:
    if step == "read":
        return partial(gmsmat.load_case, folder)
    case = gmsmat.load_case(folder)
    if step == "build":
        return partial(gmsmat.build, case)
    if step == "mps":
        return partial(gmsmat.export, gmsmat.build(case), Path(scratch, _MPS))
    network = in_pypsa(case)
    return lambda: network.optimize.create_model().matrices.A


def main(step: str, folder: str, scratch: str) -> None:
    """Print the quicker of two tries, as the first also pays for imports."""
    logging.disable(logging.WARNING)
    work, times = _prepared(step, folder, scratch), []
    for _ in range(2):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
        # Replacing a large file would add the time that the disk takes to drop it.
        Path(scratch, _MPS).unlink(missing_ok=True)
    print(json.dumps({"seconds": min(times)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
