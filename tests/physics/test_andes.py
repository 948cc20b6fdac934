"""The simulated nadir of a trip beside that of ANDES, a full dynamic simulator.

docs/security.md quotes these figures, and bases its advice on a margin on them.
"""

import numpy as np
import pytest

from gmsmat.schedule.exposure import exposure_of
from gmsmat.schedule.trips import measure_events
from tests.results.plans import schedule_of
from tests.support import small_case

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

BASE, NOMINAL, TRIPPED = 100.0, 60.0, 1


def in_andes(valve_limits):
    """The IEEE 14-bus system 30 s after its second unit has tripped, with constant-power loads."""
    andes = pytest.importorskip("andes")
    path = andes.get_case("ieee14/ieee14_gentrip.xlsx")
    system = andes.load(path, setup=False, no_output=True, default_config=True)
    for governor, limit in valve_limits.items():
        system.TGOV1.VMAX.v[governor] = limit
    system.setup()
    loads = system.PQ.config
    loads.p2p, loads.p2i, loads.p2z, loads.q2q, loads.q2i, loads.q2z = 1, 0, 0, 1, 0, 0
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.no_tqdm, system.TDS.config.criteria = 30, 1, 0
    assert system.TDS.run()
    return system


def in_gmsmat(system):
    """The same units, each TGOV1 read as governor_time T3 and turbine_fraction T2/T3."""
    machines, governors = system.GENROU, system.TGOV1
    units = {
        "name": machines.name.v,
        "p_max": BASE * governors.VMAX.v,
        "rating": machines.Sn.v,
        "inertia": machines.M.v / 2,
        "droop": governors.R.v,
        "turbine_fraction": governors.T2.v / governors.T3.v,
        "can_trip": [number == TRIPPED for number in range(machines.n)],
    }
    settings = {
        "frequency.nominal": NOMINAL,
        "frequency.governor_time": governors.T3.v[0],
        "frequency.nadir_max": 1,
        "disturbance.unit_trip": True,
    }
    output = BASE * machines.p0.v
    rows = [dict(zip(units, row, strict=True)) for row in zip(*units.values(), strict=True)]
    case = small_case(rows, [output.sum()], settings=settings)
    plan = schedule_of(case, 1, output[:, None])
    return exposure_of(case, plan, "full").trip.nadir[0], measure_events(case, plan).qss[0]


@pytest.mark.parametrize(
    ("valve_limits", "deeper"), [({}, (1.01, 1.04)), ({3: 0.35, 4: 0.40}, (1.08, 1.12))]
)
def test_the_model_settles_as_andes_does_and_is_a_little_optimistic(valve_limits, deeper):
    system = in_andes(valve_limits)
    left = np.arange(system.GENROU.n) != TRIPPED
    speed = system.dae.ts.x[:, system.GENROU.omega.a[left]]
    drop = NOMINAL * (1 - np.average(speed, axis=1, weights=system.GENROU.M.v[left]))
    nadir, settled = in_gmsmat(system)
    assert settled == pytest.approx(drop[-1], rel=0.02)
    assert deeper[0] < drop.max() / nadir < deeper[1]
