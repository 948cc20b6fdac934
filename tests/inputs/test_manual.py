"""docs/case-format.md says what the code does."""

import re

from gmsmat import load_case
from tools.case_reference import PAGE, refreshed

TEXT = PAGE.read_text(encoding="utf-8")


def test_the_reference_is_current():
    assert refreshed(TEXT) == TEXT, "run: python -m tools.case_reference"


def test_the_small_case_loads_as_printed(tmp_path):
    for name, content in re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)```", TEXT, re.M | re.S):
        (tmp_path / name).write_text(content, encoding="utf-8")
    case = load_case(tmp_path)
    assert (case.jobs.preferred_start, case.units.droop.tolist()) == (3, [0.05, 0.04])
    assert (case.worst_loss[1], case.warnings) == (8, ())
