"""``gmsmat solve``: plan a case, verify the plan and write it."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from gmsmat.cli import common
from gmsmat.cli.terminal import holding_interrupt


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="plan maintenance and commitment, and verify the plan",
        description="Plan maintenance and commitment, and verify the plan. "
        "Ctrl-C ends the search and keeps the best schedule so far.",
    )
    common.add_case_argument(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="the result folder, or a workbook NAME.xlsx (default: only print the summary)",
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
    common.add_model_options(parser)
    common.add_solver_options(parser)


def run(args: Namespace) -> common.Outcome:
    from gmsmat.cli.plan import describe_result, exit_status
    from gmsmat.results.writing import check_destination, holds_result
    from gmsmat.studies.solve import solve

    options = common.model_options(args) | common.solver_options(args)
    case = common.case_from(args)
    if args.out is not None:
        check_destination(case, args.out)
    with common.live_progress() as progress:
        result = solve(case, **options, progress=progress)

    if args.out is None:
        closing = "Nothing was written: add --out DIR for the tables and the report."
    elif result.interrupted and result.schedule is None and holds_result(args.out):
        closing = f"The earlier result in {args.out} is unchanged."
    else:
        with holding_interrupt() as pressed:
            result.write(args.out, report=not args.no_report)
        closing = f"Written to {args.out}"
        if pressed.is_set():
            result = replace(result, interrupted=True)
    text = "\n".join([*describe_result(result), "", closing])
    return common.Outcome(result.summary(), text, exit_status(result))
