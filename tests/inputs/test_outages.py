"""What known outages leave of units and plants, and the format that they need."""

import pytest

from gmsmat import Case, CaseError, load_case


def system(outages, settings=None):
    return Case(
        units={"name": ["A", "condenser"], "p_min": [30, 0], "p_max": [100, 0]},
        profiles={"hour": range(1, 7), "load": 50, "wind": 0.8, "floor": 0.2},
        loads={"profile": "load"},
        renewables={"name": ["farm", "A"], "profile": "wind", "scale": 50, "min_profile": "floor"},
        outages=outages,
        settings=settings,
    )


def test_partial_outages_add_up_and_stop_a_unit_below_p_min():
    case = system({"unit": "A", "start": [2, 3, 4], "end": [4, 5, 4], "available": [80, 60, 85]})
    assert case.capacity[0].tolist() == [100, 80, 40, 0, 60, 100]
    assert case.unavailable[0].tolist() == [0, 0, 0, 1, 0, 0]
    assert (case.available() == 40).all()  # the plant that shares the unit's name is whole


def test_a_unit_without_output_is_off_only_in_its_outage():
    case = system({"unit": "condenser", "start": 5, "end": None})
    assert case.unavailable[1].tolist() == [0, 0, 0, 0, 1, 1]


def test_only_a_forced_outage_trips_and_only_in_its_first_hour():
    case = system({"unit": "A", "start": [-3, 3, 5], "end": [1, 4, 6], "forced": [1, 1, 0]})
    assert case.tripped[0].tolist() == [1, 0, 1, 0, 0, 0]


def test_a_plants_outage_scales_its_power_and_the_disturbance():
    outages = {"unit": "farm", "start": [2, 3], "end": [2, 3], "available": [None, 25]}
    case = system(outages, {"disturbance.renewable_share": 0.5})
    assert case.available()[0, 0, :4].tolist() == [40, 0, 20, 40]
    assert case.must_take()[0, 0, :4].tolist() == [10, 0, 5, 10]
    assert case.power_loss[0, :4].tolist() == [40, 20, 30, 40]
    assert not case.unavailable.any()


def test_more_left_than_there_is_is_refused():
    with pytest.raises(CaseError, match="available: '120' is above its p_max, 100"):
        system({"unit": "A", "start": 1, "end": 1, "available": 120})


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, 1),
        ({"forced": "no", "available": 0}, 1),
        ({"forced": "yes"}, 2),
        ({"available": 50}, 2),
        ({"unit": "farm"}, 2),
        ({"end": None}, 2),
    ],
)
def test_a_case_is_written_in_the_oldest_format_that_holds_it(tmp_path, change, expected):
    case = system({"unit": "A", "start": 1, "end": 2} | change, {"format": 3 - expected})
    case.write(tmp_path)
    assert (tmp_path / "case.toml").read_text().startswith(f"format = {expected} ")
    assert load_case(tmp_path).digest == case.digest
