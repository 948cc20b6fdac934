"""PyPSA's optimize() beside gmsmat's solve, on a network that gmsmat imports from it."""

import json
import logging
import math
import os
import sys
import time
from collections.abc import Iterator

from tools.benchmarks.running import Bench, run

_NETWORK = "scigrid-de"

# PyPSA solves this network as an LP, so gmsmat is asked for the optimum too.
_GAP = 1e-6


def pypsa_rival(bench: Bench) -> Iterator[dict[str, str]]:
    """Both with HiGHS. PyPSA is timed without loading itself or the network."""
    network, case = bench.data / "data" / "pypsa" / _NETWORK, bench.scratch / _NETWORK
    if bench.only and _NETWORK not in bench.only:
        return
    imported = run("gmsmat", "import", "pypsa", network, "--out", case, "--json").answer
    if imported["status"] != "written":
        print(f"skipping {_NETWORK}: it needs {network} and gmsmat[pypsa]", file=sys.stderr)
        return
    theirs, ours = run("tools.benchmarks.pypsa_rival", network), bench.solve(case, _GAP)
    best, baseline = (
        theirs.answer.get("objective", math.nan),
        theirs.answer.get("seconds", math.nan),
    )
    for what, done, seconds in (
        ("PyPSA's `optimize()`", theirs, baseline),
        ("`gmsmat solve`, the whole command", ours, ours.seconds),
        ("its solve alone", ours, ours.answer.get("seconds", math.nan)),
    ):
        cost = done.answer.get("objective")
        same = cost is not None and math.isclose(cost, best, rel_tol=_GAP)
        yield {
            _NETWORK: what,
            "seconds": f"{seconds:.1f}",
            "MB": f"{done.megabytes:,.0f}",
            "cost": done.answer["status"] if cost is None else f"{cost:,.2f}",
            "times as fast": f"{baseline / seconds:.1f}" if same else "not the same optimum",
        }


def main(folder: str) -> None:
    import pypsa

    logging.disable(logging.WARNING)
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(folder)
    # HiGHS prints to the standard output, which is kept for the answer.
    with os.fdopen(os.dup(1), "w") as answer:
        os.dup2(2, 1)
        began = time.perf_counter()
        _, status = network.optimize(solver_name="highs")
        seconds = time.perf_counter() - began
        found = {"objective": network.objective} if status == "optimal" else {}
        json.dump({"status": status, "seconds": seconds, **found}, answer)


if __name__ == "__main__":
    main(*sys.argv[1:])
