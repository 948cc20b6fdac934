"""Names that a spreadsheet would evaluate, in the CSV files of a case."""

import csv

from gmsmat import Case, load_case

WRITTEN = {
    "=1+1": "'=1+1",
    "'=1+1": "''=1+1",
    "@SUM(A1)": "'@SUM(A1)",
    "-A1": "'-A1",
    "+1+1": "'+1+1",
    "-5": "-5",
    "'-5": "'-5",
    "'s-Gravenhage": "'s-Gravenhage",
    "G1": "G1",
}


def named(names):
    return Case(
        units={"name": names, "p_max": 10},
        profiles={"hour": [1], "=load": 5},
        loads={"profile": "=load"},
    )


def test_names_and_headers_are_guarded_and_read_back_exactly(tmp_path):
    named(list(WRITTEN)).write(tmp_path)
    with open(tmp_path / "units.csv", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == list(WRITTEN.values())
    assert (tmp_path / "profiles.csv").read_text() == "hour,'=load\n1,5\n"
    case = load_case(tmp_path)
    assert (case.units.name, case.profiles.name, case.format) == (tuple(WRITTEN), ("=load",), 2)


def test_in_format_1_an_apostrophe_is_part_of_the_name(tmp_path):
    named(["=1+1"]).write(tmp_path)
    (tmp_path / "case.toml").write_text("format = 1\n")
    assert load_case(tmp_path).units.name == ("'=1+1",)
