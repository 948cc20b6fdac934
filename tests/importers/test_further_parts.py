"""Stores, water, DC lines, condensers and shut-down costs, which are imported when asked for."""

import pytest
from numpy.testing import assert_allclose

import gmsmat
from gmsmat.cli.main import main
from tests.importers.sources import SAMPLES, edited, write_rts
from tests.support import shared

DCLINE = (
    "mpc.dcline = [1 30 1 0 0 0 0 1 1 -5 20 0 0 0 0 0 0.01; 2 30 0 0 0 0 0 1 1 0 9 0 0 0 0 0 0];"
)
WITH_DCLINE = ("mpc.gencost", f"{DCLINE}\nmpc.gencost")


@pytest.fixture
def matpower(tmp_path):
    def run(*changes, **options):
        path = tmp_path / "case.m"
        path.write_text(edited(SAMPLES / "three_bus.m", *changes))
        return gmsmat.import_matpower(path, **options)

    return run


@pytest.fixture
def rts(tmp_path):
    data = write_rts(tmp_path) / "SourceData"
    header, *rows = (data / "gen.csv").read_text().splitlines()
    rows.append("spinner,12,SYNC_COND" + ",0" * (header.count(",") - 2))
    more = {"steam": "70,0,0,0", "battery": "0,0,8,81", "spinner": "0,150,0,0"}
    header += ",Non Fuel Shutdown Cost $,QMax MVAR,Pump Load MW,Storage Roundtrip Efficiency"
    rows = [f"{row},{more.get(row.split(',')[0], '0,0,0,0')}" for row in rows]
    (data / "gen.csv").write_text("\n".join([header, *rows]))
    (data / "dc_branch.csv").write_text("UID,From Bus,To Bus,MW Load\nDC1,11,21,35\n")
    (data / "storage.csv").write_text(
        "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
        "battery,low,0.5,0.1,tail\nbattery,high,0.04,0.01,head\n"
    )
    return tmp_path


def test_a_dc_line_relieves_the_network(matpower):
    source = matpower(WITH_DCLINE, links=True, must_run=True)
    assert (source.case.links.limit.tolist(), source.case.links.reverse_limit[0]) == ([20], 5)
    # The lines carry 130 MW, and 80 = (2·110 + 20)/3, so the cheap unit gives 110 + 20.
    assert gmsmat.solve(source.case).objective == pytest.approx(7 + 10 * 130 + 20 * 20)
    assert "the losses of DC lines: DC1" in source.left_out
    assert "DC lines, which --links brings in: mpc.dcline" in matpower(WITH_DCLINE).left_out


def test_matpowers_shutdown_costs_and_condensers_take_their_flags(matpower):
    changes = (
        ("2\t500\t0", "2\t500\t40"),
        ("Inf\t-Inf\t1\t100\t1\t120\t10", "60\t-30\t1\t100\t1\t0\t0"),
    )
    plain = matpower(*changes, typical_dynamics=True)
    assert (plain.case.units.shutdown_cost[0], plain.case.units.inertia[1]) == (0, 0)
    assert all(flag in str(plain.left_out) for flag in ("--shutdown-costs", "--condensers"))
    asked = {"shutdown_costs": True, "condensers": True, "typical_dynamics": True}
    units = matpower(*changes, **asked).case.units
    assert (units.shutdown_cost[0], units.dynamics[0][1]) == (40, 2 * 2 * 60)


def test_rts_names_the_flag_for_each_part_that_it_leaves_out(rts):
    source = gmsmat.import_rts_gmlc(rts, hours=4, scenarios=0)
    for flag in ("storage", "hydro", "links", "condensers", "shutdown-costs"):
        assert f"--{flag} brings in" in str(source.left_out)
    assert (len(source.case.units), source.case.units.shutdown_cost.any()) == (2, False)


def test_rts_brings_in_every_part(rts):
    flags = "--storage --hydro --links --condensers --shutdown-costs --typical-dynamics"
    stretch = f"--start 2020-02-28T20:00 --hours 30 --scenarios 0 {flags}".split()
    assert main(["import", "rts-gmlc", str(rts), *stretch, "--out", str(rts / "case")]) == 0
    case = gmsmat.load_case(rts / "case")
    stores, water = case.stores, case.energy_limits
    sizes = stores.p_max, stores.charge_max, stores.energy_max, stores.final_energy
    assert_allclose([*sizes, stores.charge_efficiency], [[10], [8], [40], [10], [0.9]])
    assert (case.links.limit[0], case.units.shutdown_cost[0]) == (35, 70)
    assert case.units.name[2:] == ("river", "spinner")
    assert_allclose(case.units.dynamics[0][2:], [2 * 3.5 * 30, 2 * 2 * 150])
    assert (water.start.tolist(), water.end.tolist()) == ([1, 5, 29], [4, 28, 30])
    assert_allclose(water.max, [4 * 12.5, 24 * 12.5, 2 * 12.5])


def test_a_run_of_river_unit_follows_its_series(rts):
    path = rts / "SourceData" / "gen.csv"
    path.write_text(edited(path, ("HYDRO", "ROR")))
    case = gmsmat.import_rts_gmlc(rts, hours=4, scenarios=0, hydro=True).case
    assert_allclose(case.capacity[2], 12.5)


@pytest.mark.slow
def test_the_real_system_with_every_part_costs_less():
    day = {"start": "2020-08-05", "hours": 24, "scenarios": 0}
    parts = dict.fromkeys(("storage", "hydro", "links", "condensers", "shutdown_costs"), True)
    plain = gmsmat.import_rts_gmlc(shared("data/rts_gmlc"), **day).case
    case = gmsmat.import_rts_gmlc(shared("data/rts_gmlc"), **day, **parts).case
    assert (len(case.units), case.stores.energy_max.tolist()) == (73 + 20 + 3, [1200, 150])
    assert case.inflow()[0, 0].max() > 100
    assert gmsmat.solve(case, gap=0.01).objective < gmsmat.solve(plain, gap=0.01).bound
