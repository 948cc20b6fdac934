"""An imported network has the optimum that PyPSA finds."""

import pytest
from numpy.testing import assert_allclose

import gmsmat
from tests.importers.networks import marginal_prices, optimum, random_network, town
from tests.support import shared

# Importing PyPSA alone takes seconds.
pytestmark = pytest.mark.slow

METHODS = ("extensive", "benders")


def costs(case):
    results = [gmsmat.solve(case, method=method, gap=1e-7, workers=1) for method in METHODS]
    assert all(result.verified for result in results)
    return [result.objective for result in results]


@pytest.mark.parametrize("seed", range(3))
def test_random_networks_have_the_same_cost_and_prices(seed):
    network = random_network(seed)
    case = gmsmat.import_pypsa(network).case
    assert costs(case) == pytest.approx([optimum(network)] * 2, rel=1e-6)
    # The data are continuous random numbers, and with these seeds every price is unique.
    prices = gmsmat.solve(case, gap=1e-7, prices=True, workers=1).prices
    assert_allclose(prices[0], marginal_prices(network)[list(case.buses)].T, atol=1e-4)


@pytest.mark.parametrize(("name", "cost"), [("net0", 122_358.17), ("net3", 148_894.05)])
def test_networks_with_a_known_optimum(name, cost):
    case = gmsmat.import_pypsa(shared(f"data/pypsa/{name}")).case
    assert costs(case) == pytest.approx([cost] * 2, abs=0.02)


def test_the_german_network():
    case = gmsmat.import_pypsa(shared("data/pypsa/scigrid-de")).case
    assert gmsmat.solve(case, gap=1e-7).objective == pytest.approx(6_684_817.32, rel=1e-6)


def test_maintenance_events_become_jobs():
    events = {"maintainable": True, "maintenance_duration": 1.5, "maintenance_events": 2}
    network = town(range(6), [10, 20, 70, 60, 30, 10], **events)
    network.add("Generator", "oil", bus="town", p_nom=80, marginal_cost=90)
    expected = 50 * 200 + 40 * (10 + 20 + 30 + 10)
    assert costs(gmsmat.import_pypsa(network).case) == pytest.approx([expected] * 2)
    assert optimum(network) == pytest.approx(expected)
