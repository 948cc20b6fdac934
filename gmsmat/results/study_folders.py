"""The folders of a comparison and of an evaluation: writing them, and reading them back."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gmsmat.errors import CaseError, newer_format
from gmsmat.files import PathLike, is_workbook, staged
from gmsmat.formats.hdf5 import Labelled, read_solution_file, write_solution
from gmsmat.inputs.case import Case
from gmsmat.inputs.security import LEVELS
from gmsmat.results.comparison import ComparisonData, Level, with_price
from gmsmat.results.evaluation import SHORTAGES, EvaluationData
from gmsmat.results.fast_csv import write_table
from gmsmat.results.layouts import Column, Labels, Table, clock_time
from gmsmat.results.read_back import read_result_data
from gmsmat.results.result import FORMAT
from gmsmat.results.writing import Renderer, check_destination, write_result
from gmsmat.schedule.frequency import MEASURES
from gmsmat.tables.text_files import read_text
from gmsmat.text import to_json

# The file by which each kind of folder is known.
MARKS = {"result": "summary.json", "comparison": "comparison.json", "evaluation": "evaluation.json"}


def kind_of(path: PathLike) -> str | None:
    """Which of MARKS a folder holds, if any."""
    return next((kind for kind, name in MARKS.items() if Path(path, name).is_file()), None)


def check_study_destination(case: Case, path: PathLike, kind: str) -> None:
    """Refuse a place that cannot take a "comparison" or "evaluation". Nothing is created."""
    if is_workbook(path):
        raise CaseError(f"{path}: the {kind} is written as a folder. Give a folder's name")
    check_destination(case, path)
    if (held := kind_of(path)) not in (None, kind):
        raise CaseError(
            f"{path} holds {MARKS[str(held)]}, whose report.html the {kind} would overwrite: "
            f"choose another folder, such as {Path(path, kind)}"
        )
    for level in LEVELS if kind == "comparison" else ():
        check_destination(case, Path(path, level))
        check_destination(case, Path(path, level, "secured"))


def write_comparison(comparison: ComparisonData, path: PathLike, render: Renderer) -> None:
    """See :meth:`Comparison.write`."""
    check_study_destination(comparison.case, path, "comparison")
    for name, level in comparison.levels.items():
        write_result(level.result, Path(path, name), render)
        if level.secured is not None:
            write_result(level.secured, Path(path, name, "secured"), lambda _: None)
    with _study_folder(path, "comparison", comparison, render):
        pass


def read_comparison(case: Case, path: PathLike) -> ComparisonData:
    """Read a comparison's folder, verifying each result in it."""
    with _reading(Path(path, MARKS["comparison"])) as summary:
        levels = {}
        for name in (name for name in LEVELS if name in summary["levels"]):
            stated, folder, secured = summary["levels"][name], Path(path, name), None
            price = stated["price"] and float(stated["price"])
            if stated["secured"]:
                secured = read_result_data(with_price(case, price), folder / "secured")
            levels[name] = Level(read_result_data(case, folder), secured, price)
        return ComparisonData(case, levels, dict(summary["options"]), **_ending(summary))


def write_evaluation(evaluation: EvaluationData, path: PathLike, render: Renderer) -> None:
    """See :meth:`Evaluation.write`."""
    check_study_destination(evaluation.case, path, "evaluation")
    samples = {"sample": evaluation.samples}
    hourly = {"disturbance": evaluation.disturbance, **evaluation.frequency, **evaluation.short}
    arrays = {
        "probability": Labelled(evaluation.probability, samples),
        "cost": Labelled(evaluation.cost, samples),
        **{n: Labelled(v, {**samples, "hour": evaluation.case.hours}) for n, v in hourly.items()},
    }
    with _study_folder(path, "evaluation", evaluation, render) as scratch:
        write_solution(scratch / "evaluation.h5", arrays, {})
        for name, columns in (("samples", _by_sample(evaluation)), ("hours", _by_hour(evaluation))):
            write_table(scratch / f"{name}.csv", Table(tuple(columns), [list(columns.values())]))


def read_evaluation(case: Case, path: PathLike) -> EvaluationData:
    """Read an evaluation's folder."""
    with _reading(Path(path, MARKS["evaluation"])) as summary:
        arrays = read_solution_file(Path(path, "evaluation.h5")).arrays
        if tuple(arrays["disturbance"].axes["hour"]) != tuple(case.hours):
            raise CaseError(f"{path} has other hours: give the case that it was made for")
        evaluation = EvaluationData(
            case,
            plan=_stated_plan(case, summary["plan"]),
            options={
                k: summary["options"][k] for k in ("security", "samples", "seed", "scenarios")
            },
            samples=tuple(map(str, arrays["cost"].axes["sample"])),
            probability=arrays["probability"].values,
            cost=arrays["cost"].values,
            disturbance=arrays["disturbance"].values,
            frequency={name: arrays[name].values for name in MEASURES},
            short={name: arrays[name].values for name in SHORTAGES},
            **_ending(summary),
        )
        if evaluation.limits != {name: it["limit"] for name, it in summary["failures"].items()}:
            raise CaseError(
                f"{path} was made with other frequency limits: give the same case and --set"
            )
        return evaluation


@contextmanager
def _study_folder(
    path: PathLike, kind: str, study: ComparisonData | EvaluationData, render: Renderer
) -> Iterator[Path]:
    page = render(study)
    with staged(path) as scratch:
        yield scratch
        (scratch / MARKS[kind]).write_text(to_json(study.summary()) + "\n", encoding="utf-8")
        if page is not None:
            (scratch / "report.html").write_text(page, encoding="utf-8")
        stale = page is None and kind_of(path) == kind
    if stale:
        Path(path, "report.html").unlink(missing_ok=True)


@contextmanager
def _reading(path: Path) -> Iterator[dict[str, Any]]:
    """Yield a study's summary. Whatever the block misses in it is put down to damage."""
    try:
        summary = json.loads(read_text(path))
        if summary["format"] > FORMAT:
            raise newer_format(path, summary["format"], FORMAT)
        yield summary
    except CaseError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as e:
        raise CaseError(f"{path}: is damaged or incomplete ({e!r}). Write it again") from None


def _stated_plan(case: Case, plan: Mapping[str, Any]) -> dict[str, Any]:
    starts = {job: case.hours[case.hours.index(hour)] for job, hour in plan["starts"].items()}
    objective = None if plan["objective"] is None else float(plan["objective"])
    return {"security": plan["security"], "objective": objective, "starts": starts}


def _ending(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {"seconds": float(summary["seconds"]), "interrupted": bool(summary["interrupted"])}


def _by_sample(evaluation: EvaluationData) -> dict[str, Column]:
    return {
        "sample": Labels(evaluation.samples, np.arange(len(evaluation.samples))),
        "probability": evaluation.probability,
        "cost": evaluation.cost,
        "feasible": 1 - evaluation.infeasible,
        **{f"{name}_mwh": short.sum(axis=1) for name, short in evaluation.short.items()},
        **{f"{name}_worst": values.max(axis=1) for name, values in evaluation.frequency.items()},
        **{f"{name}_hours": failed.sum(axis=1) for name, failed in evaluation.failed.items()},
    }


def _by_hour(evaluation: EvaluationData) -> dict[str, Column]:
    case, found = evaluation.case, evaluation.failures | evaluation.shortages
    columns: dict[str, Column] = {
        "hour": np.array(case.hours),
        **{f"{name}_share": incidence.by_hour for name, incidence in found.items()},
        **{f"{name}_worst": values.max(axis=0) for name, values in evaluation.frequency.items()},
        "unserved_mwh": evaluation.probability @ evaluation.short["unserved"],
    }
    if case.start is not None:
        times = [clock_time(case, hour) for hour in case.hours]
        columns["time"] = Labels(times, np.arange(case.num_hours))
    return columns
