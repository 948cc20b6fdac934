"""``gmsmat read-solution``: make a verified result of another solver's answer."""

from argparse import Namespace
from typing import Any

from gmsmat.cli import common
from gmsmat.cli.export import add_network_option


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "read-solution",
        help="verify another solver's answer to an exported model",
        description="Make a verified result of another solver's answer to an exported model. "
        "Repeat the export's --set and --fix. A file without names needs its other options too.",
    )
    common.add_case_argument(parser)
    parser.add_argument(
        "solution",
        metavar="SOLUTION",
        help="a solution file of HiGHS, CBC, SCIP, Gurobi or GLPK, or a list of column values",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="the result folder, or a workbook NAME.xlsx (default: only print the summary)",
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
    common.add_model_options(parser)
    add_network_option(parser)
    # An option that is not given is taken from the file.
    parser.set_defaults(security=None, nadir=None, network=None)


def run(args: Namespace) -> common.Outcome:
    from gmsmat.cli.plan import describe_result, exit_status
    from gmsmat.studies.read_solution import read_solution

    options = common.model_options(args)
    result = read_solution(common.case_from(args), args.solution, network=args.network, **options)
    closing = "Nothing was written: add --out DIR for the tables and the report."
    if args.out is not None:
        result.write(args.out, report=not args.no_report)
        closing = f"Written to {args.out}"
    text = "\n".join([*describe_result(result), "", closing])
    return common.Outcome(result.summary(), text, exit_status(result))
