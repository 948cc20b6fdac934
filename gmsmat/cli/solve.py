"""``gmsmat solve``: plan a case, verify the plan and write it."""

from argparse import Namespace
from contextlib import nullcontext
from typing import Any

from gmsmat.cli import arguments
from gmsmat.files import is_workbook


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="plan maintenance and commitment, and verify the plan",
        description="Plan maintenance and commitment, and verify the plan. "
        "Ctrl-C ends the search and keeps the best schedule so far.",
    )
    arguments.add_case_argument(parser)
    arguments.add_result_options(parser)
    arguments.add_model_options(parser)
    arguments.add_solver_options(parser)


def run(args: Namespace) -> arguments.Outcome:
    from gmsmat.cli.plan import deliver
    from gmsmat.report import preloading
    from gmsmat.results.writing import check_destination
    from gmsmat.studies.solve import solve

    options = arguments.model_options(args) | arguments.solver_options(args)
    case = arguments.case_from(args)
    if args.out is not None:
        check_destination(case, args.out)
    reported = args.out is not None and not (args.no_report or is_workbook(args.out))
    with preloading() if reported else nullcontext(), arguments.live_progress() as progress:
        result = solve(case, **options, progress=progress)
    return deliver(result, args)
