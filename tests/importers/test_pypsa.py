"""What the PyPSA importer reads, lists and refuses."""

import json
import sys
from datetime import datetime

import numpy as np
import pytest

import gmsmat
from gmsmat.cli.main import main
from tests.importers.networks import town

# Importing PyPSA alone takes seconds.
slow = pytest.mark.slow


def stamps(count, step):
    import pandas as pd

    return pd.date_range("2027-03-01", periods=count, freq=step)


def refusal(network, **options):
    with pytest.raises(gmsmat.CaseError) as caught:
        gmsmat.import_pypsa(network, **options)
    return str(caught.value)


def test_without_the_extra_it_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert 'pip install ".[pypsa]"' in refusal("network.nc")


@slow
@pytest.mark.parametrize("name", ["folder", "network.nc"])
def test_the_command_reads_a_folder_or_a_file(tmp_path, capsys, name):
    network, path = town(stamps(2, "h")), tmp_path / name
    (network.export_to_netcdf if path.suffix else network.export_to_csv_folder)(path)
    assert main(["import", "pypsa", str(path), "--out", str(tmp_path / "case"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["units"] == 1
    case = gmsmat.load_case(tmp_path / "case")
    assert (case.start, gmsmat.solve(case).objective) == (datetime(2027, 3, 1), 50 * 100)


@slow
def test_what_is_not_a_network_is_refused(tmp_path):
    (tmp_path / "broken.nc").write_text("not netCDF")
    assert "PyPSA cannot read" in refusal(tmp_path / "broken.nc")
    assert "does not exist" in refusal(tmp_path / "absent.nc")
    assert "nor a folder with buses.csv" in refusal(tmp_path)
    assert "give a pypsa.Network" in refusal({})
    network = town(committable=True)
    network.generators["p_nom"], network.generators["min_up_time"] = "80 MW", np.nan
    assert all(f"{name} is not a number" in refusal(network) for name in ("p_nom", "min_up_time"))


@slow
def test_all_that_has_no_counterpart_is_refused_by_name():
    network = town(committable=True, p_min_pu=[0.1, 0.2])
    add, ends = network.add, {"bus0": "town", "bus1": "farm"}
    add("Bus", ["farm", "heat"])
    add("Link", "lossy", **ends, p_nom=9, efficiency=0.97)
    add("Link", "chp", **ends, bus2="heat", p_nom=9)
    add("Link", "tolled", **ends, p_nom=9, marginal_cost=1)
    add("Line", "rated", **ends, x=1, s_nom=9, s_max_pu=[1, 0.5])
    add("Line", "unrated", **ends, x=1)
    add("Line", "short", **ends, s_nom=9)
    add("StorageUnit", "dam", bus="town", p_nom=9, spill_cost=1)
    add("Store", "tank", bus="town", e_nom=9, e_set=[np.nan, 3])
    add("Load", "gappy", bus="town", p_set=[1, 2])
    network.loads_t.p_set.loc[1, "gappy"] = np.nan
    said = refusal(network)
    for words in (
        "generators (gas): is committable, and its least output varies",
        "links (lossy): efficiency has no counterpart",
        "links (chp): has more than two buses",
        "links (tolled): marginal_cost",
        "lines (rated): s_max_pu varies",
        "lines (unrated): may carry no power",
        "lines (short): x is 0 in a loop",
        "storage_units (dam): spill_cost",
        "stores (tank): e_set",
        "loads (gappy): p_set has no value",
    ):
        assert words in said.replace("'", "")


@slow
def test_networks_that_are_more_than_a_dispatch_are_refused():
    network = town(p_nom_extendable=True)
    network.add("GlobalConstraint", "co2", constant=0)
    network.add("Load", "lost", bus="nowhere")
    said = refusal(network)
    assert all(words in said for words in ("p_nom is extendable", "co2", "network's buses"))
    network.set_scenarios(["wet", "dry"])
    assert "is stochastic" in refusal(network)
    network = town()
    network.investment_periods = [2030, 2040]
    assert "investment periods" in refusal(network)


@slow
def test_short_snapshots_are_averaged():
    rules = {"committable": True, "min_up_time": 3, "ramp_limit_up": 0.25}
    network = town(stamps(4, "30min"), [10, 20, 40, 60], **rules)
    assert "Set all snapshot_weightings to 0.5" in refusal(network)
    network.snapshot_weightings = network.snapshot_weightings / 2
    case = gmsmat.import_pypsa(network).case
    assert case.demand()[0, 0].tolist() == [15, 50]
    assert (case.units.min_up[0], case.units.ramp_up[0]) == (2, 40)


@slow
def test_long_or_uneven_snapshots_are_refused():
    assert "snapshots of 3 hours" in refusal(town(stamps(2, "3h")))
    assert "evenly spaced" in refusal(town(stamps(4, "h").delete(2), [1, 2, 3]))


@slow
def test_what_may_change_the_cost_or_is_not_read_is_listed():
    network = town(committable=True, ramp_limit_up=0.5, marginal_cost_quadratic=0.1, owner="city")
    network.add("Generator", "old", bus="town", p_nom=9, active=False)
    network.add("GlobalConstraint", "lv", type="transmission_volume_expansion_limit")
    source = gmsmat.import_pypsa(network)
    said = "\n".join(source.left_out)
    assert all(
        words in said for words in ("not active: old", "owner", "built: lv", "may cost less: gas")
    )
    cost = 50 * 100 + 0.1 * (40**2 + 60**2)
    assert gmsmat.solve(source.case, gap=1e-6).objective == pytest.approx(cost, rel=1e-4)


@slow
def test_buses_that_nothing_joins_stay_apart_and_a_spur_needs_no_reactance():
    network = town()
    network.add("Bus", "farm")
    network.add("Generator", "cheap", bus="farm", p_nom=99, marginal_cost=1)
    assert gmsmat.solve(gmsmat.import_pypsa(network).case).objective == pytest.approx(5000)
    network.add("Line", "spur", bus0="town", bus1="farm", s_nom=10)
    before = network.lines.copy()
    assert gmsmat.solve(gmsmat.import_pypsa(network).case).objective == pytest.approx(4020)
    assert network.lines.equals(before)


@slow
def test_dynamics_come_from_a_table_and_else_are_typical(tmp_path):
    network, path = town(), tmp_path / "dynamics.csv"
    network.add("Generator", "river", bus="town", p_nom=20, p_max_pu=[1, 0.5])
    network.add("Generator", "farm", bus="town", p_nom=20, marginal_cost=1, carrier="onwind")
    network.add("StorageUnit", "battery", bus="town", p_nom=10)
    path.write_text("name;inertia;droop\nriver;2,5;\nbattery;4;2%\n")
    case = gmsmat.import_pypsa(network, dynamics=path, typical_dynamics=True).case
    assert case.units.inertia.tolist() == [3, 2.5, 0]
    assert case.units.droop.tolist() == [0.05, np.inf, np.inf]
    assert (case.stores.inertia[0], case.stores.droop[0]) == (4, 0.02)
    path.write_text("name,inertia\nrivr,2\n")
    assert "'river'" in refusal(network, dynamics=path)
    path.write_text("name,inertia\n")
    assert "has no rows" in refusal(network, dynamics=path)
    path.write_text("name,rating\nbattery,2\n")
    assert "applies only to generators" in refusal(network, dynamics=path)
