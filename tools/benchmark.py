"""Time gmsmat beside its baselines: python -m tools.benchmark [SUITE ...]

Each measurement is a process of its own, and they run one at a time. The tables are Markdown.
"""

import argparse
import compileall
import os
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

from tools.benchmarks import planning, pypsa_rival, reading, security, suites, years
from tools.benchmarks.running import Bench

SUITES = {
    "solves": suites.solves,
    "baselines": suites.baselines,
    "growth": suites.growth,
    "weeks": suites.weeks,
    "large": suites.large,
    "tight": suites.tight,
    "years": years.years,
    "tight_year": years.tight_year,
    "storage": years.storage,
    "accelerations": suites.accelerations,
    "matrices": suites.matrices,
    "reading": reading.reading,
    "security": security.security,
    "planning": planning.planning,
    "pypsa": pypsa_rival.pypsa_rival,
    "studies": suites.studies,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}")
    parser.add_argument("--cases", nargs="+", help="only these cases")
    parser.add_argument("--seeds", type=int, default=2, help="solver seeds for each RTS week")
    parser.add_argument("--cap", type=float, help="seconds for each baseline, whatever gmsmat took")
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).parents[2] / "shared",
        help="the folder of public data; cases that it lacks are skipped",
    )
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(sorted(unknown))}: choose from {', '.join(SUITES)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("gmsmat", "highspy", "scipy"))
    print(f"{libraries}; Python {platform.python_version()}; {os.cpu_count()} cores")
    # An installed package has its bytecode, and start-up time counts.
    for folder in "gmsmat", "adapters":
        compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=2)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), args.data, args.cases, args.seeds, args.cap)
        for name in args.suites or SUITES:
            print(f"\n## {name}\n", flush=True)
            for number, row in enumerate(SUITES[name](bench)):
                if not number:
                    print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
                print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
