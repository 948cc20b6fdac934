"""A case made in memory, copied and written."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from gmsmat import Case, load_case
from gmsmat.inputs import components
from tests.inputs.saved import assert_one, assert_same, faults_of, load
from tests.support import shared

TABLES = {
    "units": {"name": ["a", "b"], "p_max": [100, 50], "droop": [0.05, None]},
    "profiles": {"hour": [1, 2], "town": [80, 120]},
    "loads": {"profile": ["town"]},
}


@pytest.mark.parametrize(
    "units",
    [
        [{"name": "a", "p_max": 100, "droop": "5%"}, {"name": "b", "p_max": 50}],
        {"name": np.array(["a", "b"]), "p_max": np.array([100, 50]), "droop": [0.05, np.nan]},
        np.array(
            [("a", 100, 0.05), ("b", 50, np.nan)],
            dtype=[("name", "U1"), ("p_max", int), ("droop", float)],
        ),
    ],
)
def test_rows_and_arrays_give_the_same_case_as_lists(units):
    assert_same(Case(**TABLES | {"units": units}), Case(**TABLES))


def test_data_frames_may_keep_names_and_times_in_their_index():
    pandas = pytest.importorskip("pandas")
    hours = pandas.date_range("2026-10-25 00:00Z", periods=2, freq="h").tz_convert("Europe/Berlin")
    frames = {
        "units": pandas.DataFrame(TABLES["units"]).convert_dtypes().set_index("name"),
        "profiles": pandas.DataFrame({"town": [80, 120]}, index=hours),
        "loads": pandas.DataFrame(TABLES["loads"]),
    }
    assert_same(Case(**frames), Case(**TABLES, settings={"start": "2026-10-25 02:00+02:00"}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"units": {"name": ["a", "b"], "p_max": [1, -1]}}, ["units, row 2 (b), column p_max"]),
        ({"units": {"name": ["a", "b"], "p_max": [1]}}, ["p_max", "has 1 values"]),
        ({"units": {"name": ["a"], "p_max": np.ones((1, 1))}}, ["one-dimensional"]),
        ({"units": [1, 2]}, ["not a table"]),
        ({"units": None}, ["units", "needs this table"]),
        ({"line": {}}, ["Did you mean 'lines'?"]),
        ({"settings": ["name"]}, ["not a mapping"]),
        ({"profiles": TABLES["profiles"] | {"scenario": 1}}, ["cannot have this name"]),
    ],
)
def test_memory_is_checked_like_files(change, words):
    assert_one(faults_of(Case, **TABLES | change), *words)


def test_a_case_cannot_be_changed_even_through_the_arrays_it_was_made_from():
    town = np.array([80.0, 120.0])
    case = Case(**TABLES | {"profiles": {"hour": [1, 2], "town": town}})
    town[0] = 0
    case.table("profiles")["town"][0] = 0
    assert case.replace().demand()[0, 0, 0] == 80
    with pytest.raises(AttributeError, match="replace"):
        case.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        case.units.p_max[0] = 1


def test_a_table_comes_back_as_it_was_given():
    case = Case(**TABLES)
    assert {name: case.table(name) for name in TABLES} == TABLES
    assert case.table("lines") == {}
    assert_one(faults_of(case.table, "unit"), "Did you mean 'units'?")


def test_a_copy_merges_settings_and_works_defaults_out_again(tmp_path):
    case = load(tmp_path)
    units = case.table("units") | {"p_max": [1300, 160]}
    copy = case.replace(units=units, maintenance=None, settings={"frequency.nominal": 60})
    assert (copy.units.rating.tolist(), len(copy.jobs)) == ([1300, 160], 0)
    assert (copy.frequency.nominal, copy.frequency.rocof_max, copy.source) == (60, 0.5, tmp_path)
    assert (case.units.p_max[0], case.frequency.nominal) == (1200, 50)


def test_a_warning_is_logged_once_however_often_the_case_is_copied(caplog):
    case = Case(**TABLES | {"loads": {"profile": "town", "scael": 2}})
    assert case.replace().warnings == case.warnings
    assert_one(caplog.messages, "'scael'", "scale")


def test_a_copy_is_checked_as_a_whole(tmp_path):
    units = {"name": "G9", "bus": 1, "p_max": 1, "inertia": 1}
    assert_one(faults_of(load(tmp_path).replace, units=units), "maintenance.csv, row 2", "'G2'")


def test_other_scenarios_change_the_disturbance_and_what_is_written(tmp_path):
    case = Case(**TABLES, settings={"disturbance.load_share": 0.5})
    assert case.worst_loss.tolist() == [40, 60]
    values = np.array([[[10.0, 20.0]], [[30.0, 8.0]]])
    scenarios = components.Scenarios(("x", "y"), np.array([0.25, 0.75]), np.array([0]), values)
    copy = case.with_scenarios(scenarios)
    assert copy.worst_loss.tolist() == [15, 10]
    copy.write(tmp_path)
    assert_same(load_case(tmp_path), copy)
    assert_one(faults_of(case.with_scenarios, replace(scenarios, values=values[:1])), "(2, 1, 2)")


def test_writing_replaces_an_earlier_case_and_leaves_other_files(tmp_path):
    load(tmp_path, notes="keep me")
    Case(**TABLES).write(tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"case.toml", "units.csv", "profiles.csv", "loads.csv", "notes.csv"}
    assert (tmp_path / "units.csv").read_text() == "name,p_max,droop\na,100,0.05\nb,50,\n"


def test_a_case_can_be_sent_to_another_process():
    case = load_case("six_bus")
    assert_same(pickle.loads(pickle.dumps(case)).replace(), case)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("six_bus", (3, 6, 7)), ("ieee118", (54, 118, 186)), ("rts_summer", (73, 73, 120))],
)
def test_the_reference_cases_load_without_a_warning(name, sizes):
    case = load_case(shared(f"cases/{name}") if name.startswith("rts") else name)
    assert (len(case.units), len(case.buses), len(case.lines)) == sizes
    assert (case.num_hours, len(case.scenarios), case.warnings) == (168, 5, ())
