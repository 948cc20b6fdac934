"""The settings for unit trips and for governors that run out of headroom."""

import pytest

from gmsmat import Case, CaseError, load_case


def case_with(settings, **columns):
    units = {"name": ["A", "B"], "p_max": 100, "inertia": 5, "droop": 0.05} | columns
    load = {"profiles": {"hour": [1], "town": [50]}, "loads": [{"profile": "town"}]}
    return Case(units=units, settings=settings, **load)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("yes", [True, "true", "yes", 1])
def test_the_settings_survive_writing_as_format_2(tmp_path, name, yes):
    given = {"disturbance.unit_trip": yes, "frequency.saturation": yes, "frequency.nadir_max": 1}
    case_with(given, can_trip=["no", None]).write(tmp_path / name)
    case = load_case(tmp_path / name)
    assert case.disturbance.unit_trip is True and case.frequency.saturation is True
    assert (case.units.can_trip.tolist(), case.format) == ([False, True], 2)
    assert not case.warnings  # with trips, the disturbance may be 0


def test_settings_that_are_off_change_nothing():
    off = case_with({"disturbance.unit_trip": False, "frequency.saturation": "no"}, can_trip="yes")
    assert (off.format, off.digest) == (1, case_with({}).digest)


@pytest.mark.parametrize("key", ["disturbance.unit_trip", "frequency.saturation"])
def test_a_setting_without_its_limit_is_said_to_do_nothing(key):
    (warning,) = case_with({key: True}).warnings
    assert warning.startswith(f"{key} does nothing")


def test_trips_need_the_data_of_their_limits():
    with pytest.raises(CaseError, match="no unit has inertia"):
        case_with({"disturbance.unit_trip": True, "frequency.rocof_max": 1}, inertia=0)
