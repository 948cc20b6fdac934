"""The gmsmat command with one acceleration switched off: ... accelerations NAME solve CASE ..."""

import sys
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch


@dataclass(frozen=True)
class Switch:
    target: str  # within gmsmat
    replacement: Any
    case: str  # where the acceleration matters most
    options: tuple[str, ...] = ()


def _nothing(*args: Any, **options: Any) -> None:
    return None


def _no_rows(model: Any, rows: Any, *args: Any) -> Any:
    return rows.take([])


_INSECURE, _WHOLE = ("--security", "none"), ("--security", "rocof", "--method", "extensive")

SWITCHES = {
    "warm-up": Switch("benders.driver.warm_up", _nothing, "ieee118"),
    "dives and windows": Switch("benders.neighbourhoods.dive", _nothing, "ieee118"),
    "second core": Switch("options._MOST_WORKERS", 1, "ieee118_50"),
    "mean scenarios": Switch("benders.decomposition.MANY_SCENARIOS", sys.maxsize, "ieee118_50"),
    "pricing": Switch("benders.pricing.pays", _nothing, "ieee118_4_weeks"),
    "knapsack cuts": Switch("benders.relaxation.knapsack_cuts", _no_rows, "rts_spring"),
    "cost cuts": Switch("benders.relaxation.cost_cuts", _no_rows, "six_bus", _INSECURE),
    "embedding": Switch("benders.master.Master.embed", lambda *_: False, "six_bus", _INSECURE),
    "a cut for each unit": Switch("benders.relaxation._FEW_ITEMS", 0, "six_bus", _INSECURE),
    "restart rows": Switch("formulation.maintenance.add_restarts", _nothing, "six_bus", _INSECURE),
    "stand-in rows": Switch("formulation.assembly.add_stand_ins", _nothing, "six_bus", _WHOLE),
}

if __name__ == "__main__":
    from gmsmat.cli.main import main

    switch = SWITCHES[sys.argv[1]]
    with patch(f"gmsmat.{switch.target}", switch.replacement):
        sys.exit(main(sys.argv[2:]))
