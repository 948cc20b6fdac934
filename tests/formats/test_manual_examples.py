"""The examples of the manual's pages on export and embedding run, and print what the pages say."""

import re
import shlex

import pytest

from gmsmat.cli.main import main
from tests.formats.outside import awkward_case, run
from tests.support import ROOT


@pytest.mark.parametrize("page", ["export.md", "embedding.md"])
def test_page_runs_as_printed(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    awkward_case().write("my_case")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text, re.M | re.S)
    assert any(expected for _, _, expected in blocks)
    names = {"__name__": "example"}
    for language, code, expected in blocks:
        if language == "python":
            capsys.readouterr()
            exec(code, names)
            assert capsys.readouterr().out == expected
        elif language == "sh":
            for program, *words in map(shlex.split, code.splitlines()):
                assert main(words) == 0 if program == "gmsmat" else run(program, *words)
