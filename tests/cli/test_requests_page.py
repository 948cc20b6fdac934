import json
import re
from pathlib import Path

import pytest

from gmsmat.cli.main import main

PAGE = Path(__file__).parents[2] / "docs" / "requests.md"
FIRST_OF_JUNE = 24 * (31 + 28 + 31 + 30 + 31) + 1


@pytest.mark.slow
def test_the_pages_commands_lead_from_a_workbook_to_a_new_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^\$ gmsmat (.*)", PAGE.read_text(), re.MULTILINE):
        assert main(command.split()) == 0, command
    files = "plan/summary.json", "risk/risk.json", "answer/request.json", "new_plan/summary.json"
    plan, risk, answer, new = (json.loads(Path(name).read_text()) for name in files)
    assert plan["risk"]["eens"] == pytest.approx(risk["eens"])
    assert new["like"]["starts"] == plan["starts"] | {"Combi3_request": answer["best"]["start"]}
    before, after = (
        {job: start for job, start in each["starts"].items() if start < FIRST_OF_JUNE}
        for each in (plan, new)
    )
    assert before == after != {}
    assert Path("plan/maintenance.ics").exists()
