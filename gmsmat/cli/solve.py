"""``gmsmat solve``: plan a case, verify the plan and write it."""

from argparse import Namespace
from contextlib import nullcontext
from typing import Any

from gmsmat.cli import common
from gmsmat.files import is_workbook


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="plan maintenance and commitment, and verify the plan",
        description="Plan maintenance and commitment, and verify the plan. "
        "Ctrl-C ends the search and keeps the best schedule so far.",
    )
    common.add_case_argument(parser)
    common.add_result_options(parser)
    common.add_model_options(parser)
    common.add_solver_options(parser)


def run(args: Namespace) -> common.Outcome:
    from gmsmat.cli.plan import deliver
    from gmsmat.results.report import preloading
    from gmsmat.results.writing import check_destination
    from gmsmat.studies.solve import solve

    options = common.model_options(args) | common.solver_options(args)
    case = common.case_from(args)
    if args.out is not None:
        check_destination(case, args.out)
    reported = args.out is not None and not (args.no_report or is_workbook(args.out))
    with preloading() if reported else nullcontext(), common.live_progress() as progress:
        result = solve(case, **options, progress=progress)
    return deliver(result, args)
