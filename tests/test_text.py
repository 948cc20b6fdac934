import json
from pathlib import Path

import numpy as np
import pytest

from gmsmat.text import aligned, name_hours, to_json


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        ([7], "hour 7"),
        ([9, 3, 4, 5, 4], "hours 3-5, 9"),
        ([*range(1, 14, 2), 14], "hours 1, 3, 5, 7, 9, 11 and 2 more"),
    ],
)
def test_hours_in_words(hours, words):
    assert name_hours(hours) == words


def test_a_table_lines_up_and_holds_no_control_characters():
    assert aligned([("a\n", 1), ("Süd 2", 200)], "<>") == ["a\\n      1", "Süd 2  200"]


def test_json_takes_arrays_and_paths_and_has_no_nan():
    text = to_json({1: np.array([0.5, np.nan, np.inf]), "ü": (Path("a"), np.True_)})
    assert json.loads(text) == {"1": [0.5, None, None], "ü": ["a", True]}
    assert text.isascii()
