"""``gmsmat report``: draw a folder's report again, and save its figures."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from gmsmat.cli import common
from gmsmat.errors import CaseError
from gmsmat.results.report import FIGURE_FORMATS, save_figures, write_report


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write a folder's report.html again, and save its figures",
        description="Write report.html in a folder that solve, compare or evaluate made. "
        "A plan is verified again first.",
    )
    common.add_case_argument(parser)
    parser.add_argument("result", metavar="DIR", help="the folder, or a result's workbook")
    parser.add_argument("--figures", metavar="DIR", help="also save each figure in this folder")
    parser.add_argument("--format", choices=FIGURE_FORMATS, help="of the figures (default: svg)")


def run(args: Namespace) -> common.Outcome:
    from gmsmat.results.folder import read_result
    from gmsmat.results.study_folders import kind_of, read_comparison, read_evaluation
    from gmsmat.results.writing import is_workbook

    if args.format and args.figures is None:
        raise CaseError("--format is for saved figures: add --figures DIR")
    case, source = common.case_from(args), Path(args.result)
    kind = kind_of(source)
    if kind == "evaluation":
        subject: Any = read_evaluation(case, source)
        plans, notices = [], subject.findings
    else:
        subject = (read_comparison if kind == "comparison" else read_result)(case, source)
        plans, notices = getattr(subject, "results", [subject]), subject.notices

    figures = []
    if args.figures is not None:
        figures = save_figures(subject, args.figures, format=args.format or "svg")
    report = write_report(subject, source.with_suffix(".html") if is_workbook(source) else source)
    sound = not any(plan.violations for plan in plans)
    lines = [
        *(f"NOTE: {notice}" for notice in notices),
        *["The plan FAILS VERIFICATION against this case; the report says why."] * (not sound),
        *(f"Written to {path}" for path in (report, *figures)),
    ]
    data = {"notices": notices, "report": report, "figures": figures}
    status = common.Exit.DONE if sound else common.Exit.UNVERIFIED
    return common.Outcome(data, "\n".join(lines), status)
