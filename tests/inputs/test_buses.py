"""Buses, lines and islands at the door."""

import math

import pytest

from tests.inputs.saved import assert_one, edited, faults_of, load
from tests.support import small_case

HEADER = "from_bus,to_bus,reactance,limit,shift\n"


def test_two_islands_are_warned_of_for_their_shared_frequency(tmp_path):
    case = load(tmp_path, lines=HEADER + "1,2,0.1,,\n4,5,0.1,,\n")
    assert case.network.island.tolist() == [0, 0, 1, 1]
    assert_one(case.warnings, "2 islands", "one frequency")


def test_a_unit_at_a_bus_that_no_line_reaches_gets_the_nearest_name(tmp_path):
    case = load(tmp_path, **edited("units", "G2,4", "G2,B4"))
    assert_one(case.warnings[:1], "units.csv, row 3", "'B4'", "no line reaches", "is '4'")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (edited("loads", "town,4", "town,B4"), ["loads.csv, row 2", "no supply", "is '4'"]),
        (edited("lines", "0.17", "0"), ["lines.csv, row 2", "reactance: '0'", "Merge the two"]),
        (edited("lines", "2000", "-5"), ["limit: '-5'"]),
        ({"lines": HEADER + "1,4,0.1,,\n4,4,0.1,,\n"}, ["row 3", "also the from_bus"]),
        ({"lines": HEADER + "1,4,0.1,,\n1,4,-0.1,,\n"}, ["reactance", "cancel"]),
        (edited("units", "G2,4", "G2,"), ["row 3", "column bus", "blank"]),
        ({"loads": "profile\nload\n"}, ["loads.csv", "bus is missing"]),
    ],
)
def test_a_network_that_cannot_work_is_refused(tmp_path, change, words):
    assert_one(faults_of(load, tmp_path, **change), *words)


def test_a_negative_load_is_a_supply(tmp_path):
    case = load(tmp_path, loads="bus,profile,scale\n9,load,1\n9,load,-1\n")
    assert case.buses == ("1", "4", "9")


def test_parallel_compensated_and_shifted_lines_are_kept_and_limit_zero_is_none(tmp_path):
    lines = load(tmp_path, lines=HEADER + "1,4,0.2,0,\n1,4,-0.5,,\n4,1,0.1,30,-2\n").lines
    assert lines.limit.tolist() == [math.inf, math.inf, 30]
    assert (lines.reactance[1], lines.shift[2], lines.from_bus.tolist()) == (-0.5, -2, [0, 0, 1])


def test_without_lines_every_bus_is_the_same():
    case = small_case([{"name": "G", "p_max": 9, "bus": 1}, {"name": "H", "p_max": 9}], [5])
    assert (len(case.buses), case.units.bus.tolist(), case.warnings) == (1, [0, 0], ())
