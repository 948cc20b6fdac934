"""The gmsmat command with one acceleration switched off: ... accelerations NAME solve CASE ..."""

import sys
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch


@dataclass(frozen=True)
class Switch:
    case: str  # where the acceleration matters most
    target: str
    replacement: Any


def _nothing(*args: Any, **options: Any) -> None:
    return None


def _no_rows(model: Any, rows: Any, *args: Any) -> Any:
    return rows.take([])


SWITCHES = {
    "warm-up": Switch("ieee118", "gmsmat.benders.driver.warm_up", _nothing),
    "dives and windows": Switch("ieee118", "gmsmat.benders.neighbourhoods.dive", _nothing),
    "second core": Switch("ieee118", "gmsmat.options._MOST_WORKERS", 1),
    "knapsack cuts": Switch("rts_spring", "gmsmat.benders.relaxation.knapsack_cuts", _no_rows),
    "cost cuts": Switch("six_bus", "gmsmat.benders.relaxation.cost_cuts", _no_rows),
    "embedding": Switch("six_bus", "gmsmat.benders.master.Master.embed", lambda *args: False),
    "one item at a time": Switch("six_bus", "gmsmat.benders.relaxation._FEW_ITEMS", 0),
    "splitting": Switch("six_bus", "gmsmat.benders.splitting._MOST_SPLITS", 0),
    "stand-in rows": Switch("six_bus", "gmsmat.formulation.assembly.add_stand_ins", _nothing),
    "mean scenarios": Switch("ieee118_50", "gmsmat.benders.state.MANY_SCENARIOS", sys.maxsize),
    "restart rows": Switch("rts_summer", "gmsmat.formulation.maintenance.add_restarts", _nothing),
    "pricing": Switch("ieee118_4_weeks", "gmsmat.benders.pricing.pays", _nothing),
}

if __name__ == "__main__":
    from gmsmat.cli.main import main

    switch = SWITCHES[sys.argv[1]]
    with patch(switch.target, switch.replacement):
        sys.exit(main(sys.argv[2:]))
