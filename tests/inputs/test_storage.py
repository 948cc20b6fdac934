"""Reading and checking stores, energy limits, links, availability and condensers."""

import json

import numpy as np
import pytest

import gmsmat
from gmsmat import CaseError, load_case
from gmsmat.cli.main import main
from tests.support import small_case

UNIT = {"name": "A", "p_max": 100, "bus": "north"}
STORE = {"name": "S", "p_max": 20, "energy_max": 80, "bus": "north"}
LINK = {"from_bus": "north", "to_bus": "isle", "limit": 60}
LIMIT = {"unit": "A", "start": 1, "end": 2, "max": 150}
PROFILES = {"river": [1, 2, 3], "share": [1, 0.5, 0]}


def case_with(units=(UNIT,), **tables):
    return small_case(units, [50, 40, 30], **{"profiles": PROFILES, **tables})


def refusal(**tables):
    with pytest.raises(CaseError) as caught:
        case_with(**tables)
    return str(caught.value)


@pytest.fixture(scope="module")
def modern():
    condenser = {"name": "C", "p_max": 0, "rating": 70, "inertia": 3, "bus": "north"}
    stores = [
        STORE | {"inflow": "river", "charge_efficiency": "90%", "initial_energy": 5, "inertia": 2},
        STORE | {"name": "T", "droop": 0.02, "final_energy": 7},
    ]
    return case_with(
        [UNIT | {"availability": "share", "shutdown_cost": 4, "price_profile": "river"}, condenser],
        storage=stores,
        links=[LINK],
        energy_limits=[LIMIT],
        loads=[{"profile": "load", "bus": "isle"}],
        maintenance=[{"unit": "T", "duration": 1}],
    )


def test_a_store_needs_only_a_name_its_power_and_its_energy():
    case = case_with(storage=[STORE])
    stores = case.stores
    assert (stores.charge_max, stores.charge_efficiency, stores.response_hours) == (20, 1, 0.25)
    assert stores.cyclic and not stores.responds and not case.inflow().any()


@pytest.mark.parametrize("column", ["charge_efficiency", "discharge_efficiency"])
def test_an_efficiency_of_90_asks_whether_a_percentage_was_meant(column):
    text = refusal(storage=[STORE | {column: 90}])
    assert column in text and "90%" in text


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"initial_energy": 81}, "above energy_max"),
        ({"final_energy": 81}, "above energy_max"),
        ({"energy_min": 81}, "above energy_max"),
        ({"discharge_efficiency": 0}, "above 0"),
        ({"standing_loss": 1}, "below 1"),
        ({"inflow": "rivre"}, "river"),
        ({"energy_max": None}, "energy_max"),
    ],
)
def test_a_faulty_store_is_refused(cells, words):
    assert words in refusal(storage=[STORE | cells])


def test_an_inflow_is_blank_a_number_or_a_profile_that_a_scenario_may_replace():
    inflows = {"blank": None, "number": 2.5, "text": "4", "profile": "river"}
    stores = [STORE | {"name": name, "inflow": inflow} for name, inflow in inflows.items()]
    steady = [[0] * 3, [2.5] * 3, [4] * 3]
    assert case_with(storage=stores).inflow().tolist() == [[*steady, [1, 2, 3]]]
    assert case_with(storage=stores).table("storage")["inflow"] == [None, 2.5, 4, "river"]
    rows = [{"scenario": s, "hour": h, "river": s * h} for s in (2, 5) for h in (1, 2, 3)]
    inflow = case_with(storage=stores, scenarios=rows).inflow()
    assert inflow.tolist() == [[*steady, [2, 4, 6]], [*steady, [5, 10, 15]]]


def test_a_link_supplies_an_island_without_any_line():
    case = case_with(links=[LINK], loads=[{"profile": "load", "bus": "isle"}])
    assert sorted(case.buses) == ["isle", "north"] and "one frequency" in case.warnings[0]
    assert gmsmat.solve(case).schedule.link_flow.ravel() == pytest.approx([50, 40, 30])


def test_a_link_with_a_limit_of_0_carries_nothing():
    units = [UNIT, UNIT | {"name": "B", "bus": "isle", "cost": 9}]
    tables = {"links": [LINK | {"limit": 0}], "loads": [{"profile": "load", "bus": "isle"}]}
    case = case_with(units, **tables)
    assert (case.links.limit, case.links.reverse_limit) == (0, 0)
    assert gmsmat.solve(case).objective == pytest.approx(9 * 120)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"end": 1, "start": 2}, "before the start"),
        ({"min": 151}, "above max"),
        ({"unit": "Z"}, "Z"),
    ],
)
def test_a_faulty_energy_limit_is_refused(cells, words):
    assert words in refusal(energy_limits=[LIMIT | cells])


def test_an_energy_limit_is_cut_to_the_horizon_with_a_warning():
    case = case_with(energy_limits=[LIMIT | {"end": 9}])
    assert (case.energy_limits.end, case.energy_limits.max) == (3, 150)
    assert "outside hours 1 to 3" in case.warnings[0]


def test_availability_scales_the_capacity_and_stops_a_unit_below_p_min():
    case = case_with(
        [UNIT | {"availability": "share", "p_min": p_min, "name": f"G{p_min}"} for p_min in (0, 60)]
    )
    assert case.capacity.tolist() == [[100, 50, 0], [100, 0, 0]]


@pytest.mark.parametrize("share", [1.5, 90, -0.5])
def test_availability_outside_0_to_1_is_refused(share):
    text = refusal(units=[UNIT | {"availability": "share"}], profiles={"share": [1, share, 1]})
    assert "availability" in text and f"{share:g}" in text


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_the_new_parts_survive_being_written_and_read(modern, name, tmp_path):
    modern.write(tmp_path / name)
    again = load_case(tmp_path / name)
    assert (again.digest, again.format, again.warnings) == (modern.digest, 2, modern.warnings)
    np.testing.assert_array_equal(again.inflow(), [[[1, 2, 3], [0] * 3]])


def test_replace_keeps_the_new_tables_and_the_digest_follows_each(modern):
    tables = {name: modern.table(name) for name in ("storage", "links", "energy_limits")}
    assert modern.replace(**tables).digest == modern.digest
    changed = [
        modern.replace(storage=tables["storage"] | {"cost": [1, 0]}),
        modern.replace(links=tables["links"] | {"reverse_limit": [0]}),
        modern.replace(energy_limits=None),
    ]
    assert len({modern.digest, *(case.digest for case in changed)}) == 4


@pytest.mark.parametrize(
    "tables",
    [
        {"storage": [STORE]},
        {"energy_limits": [LIMIT]},
        {"links": [LINK], "loads": [{"profile": "load", "bus": "isle"}]},
        {"units": [UNIT | {"availability": "share"}]},
        {"units": [UNIT | {"shutdown_cost": 1}]},
        {"units": [UNIT | {"price_profile": "river"}]},
    ],
)
def test_each_new_part_takes_format_2(tables):
    assert (case_with().format, case_with(**tables).format) == (1, 2)


def test_a_case_without_the_new_parts_has_the_digest_that_earlier_results_state():
    assert load_case("six_bus").digest == "19ba02a933ddf179"


def test_check_describes_the_new_parts(modern, tmp_path, capsys):
    modern.write(tmp_path)
    assert main(["check", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "2 with 40.0 MW and 160.0 MWh; 1 with synthetic inertia, 1 with fast response" in text
    assert all(words in text for words in ("1 DC link", "70.0 MVA", "1 on 1 unit", "hourly for 1"))
    main(["check", str(tmp_path), "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("stores", "links", "energy_limits", "condensers")] == [
        2,
        1,
        1,
        1,
    ]
