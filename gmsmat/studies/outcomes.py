"""The objects that the library's tasks return: what was found, able to write itself."""

import logging
from pathlib import Path

from gmsmat import report as reports
from gmsmat.files import PathLike
from gmsmat.inputs.case import Case
from gmsmat.results.comparison import ComparisonData
from gmsmat.results.evaluation import EvaluationData
from gmsmat.results.read_back import read_result_data
from gmsmat.results.result import ResultData
from gmsmat.results.study_folders import write_comparison, write_evaluation
from gmsmat.results.writing import Renderer, write_result

_log = logging.getLogger(__name__)


class Result(ResultData):
    __doc__ = ResultData.__doc__

    def write(self, path: PathLike, *, report: bool = True) -> Path | None:
        """Write a result folder, or one workbook if ``path`` ends in ``.xlsx``.

        An earlier result is replaced once the new one is whole, and other files are left alone.
        ``report=False`` leaves out a folder's ``report.html``.

        A result without a schedule does not delete an earlier one that has a schedule. That is set
        aside, and its new place is returned.
        """
        return write_result(self, path, renderer(report))


class Comparison(ComparisonData):
    __doc__ = ComparisonData.__doc__

    def write(self, path: PathLike, *, report: bool = True) -> None:
        """Write a result folder for each level, ``comparison.json`` and ``report.html``.

        A level's dates under full security go in its subfolder ``secured``.
        """
        write_comparison(self, path, renderer(report))


class Evaluation(EvaluationData):
    __doc__ = EvaluationData.__doc__

    def write(self, path: PathLike, *, report: bool = True) -> None:
        """Write ``evaluation.json``, ``evaluation.h5``, a table by sample, one by hour, and
        ``report.html``, to a folder other than the plan's own."""
        write_evaluation(self, path, renderer(report))


def read_result(case: Case, path: PathLike, *, security: str | None = None) -> Result:
    """Read a result folder or workbook, whoever wrote it, and verify it as :func:`verify` does.

    The costs and ``violations`` are worked out again. A damaged file raises CaseError.
    """
    return Result(**vars(read_result_data(case, path, security=security)))


def renderer(wanted: bool) -> Renderer | None:
    """What draws a folder's report, if one is wanted."""

    def render(subject: reports.Subject) -> str | None:
        try:
            return reports.render(subject)
        except Exception as error:
            # A plan may have taken hours to find, and must not be lost for want of a chart.
            _log.warning("report.html is left out, as it could not be drawn: %r", error)
            return None

    return render if wanted else None
