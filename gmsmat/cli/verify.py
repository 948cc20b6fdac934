"""``gmsmat verify``: check a result folder against its case."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from gmsmat.cli import common
from gmsmat.inputs.security import LEVELS


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="check a result folder, whoever made it",
        description="Work out every rule and the cost again from the case and the result's files.",
    )
    common.add_case_argument(parser)
    parser.add_argument("result", metavar="DIR", help="the result folder")
    parser.add_argument(
        "--security", choices=LEVELS, help="the limits to check (default: the result's own level)"
    )


def run(args: Namespace) -> common.Outcome:
    from gmsmat.cli.plan import describe_notices, describe_violations
    from gmsmat.results.folder import read_result, require_schedule
    from gmsmat.results.reading import NotASchedule

    try:
        result = read_result(common.case_from(args), args.result, security=args.security)
    except NotASchedule as error:
        data = {
            "notices": [],
            "verified": False,
            "objective": None,
            "costs": {},
            "starts": {},
            "violations": [asdict(violation) for violation in error.violations],
            "security": args.security,
        }
        verdict = "NOT verified. The other rules cannot be checked until this is mended:"
        text = "\n".join([verdict, *describe_violations(error.violations)])
        return common.Outcome(data, text, common.Exit.UNVERIFIED)
    require_schedule(result)
    level = result.options["security"]
    if result.verified:
        verdict = f"Verified at security level {level}, at a cost of {result.objective:,.2f}."
        if added := result.costs.get("added"):
            verdict += f" That includes an added cost of {added:,.2f}, which is not checked."
    else:
        rules = ", ".join(dict.fromkeys(violation.rule for violation in result.violations))
        verdict = f"NOT verified at security level {level}. Broken: {rules}."
    lines = [*describe_notices(result), verdict, *describe_violations(result.violations)]
    summary = result.summary()
    keys = "notices", "verified", "objective", "costs", "starts", "violations"
    data = {**{key: summary[key] for key in keys}, "security": level}
    status = common.Exit.DONE if result.verified else common.Exit.UNVERIFIED
    return common.Outcome(data, "\n".join(lines), status)
