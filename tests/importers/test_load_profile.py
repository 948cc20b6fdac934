"""A load profile's times in the case that an import makes."""

import pytest

from gmsmat import import_matpower, load_case

NETWORK = """function mpc = net
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 50 0 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [];
mpc.gencost = [2 0 0 2 10 0];
"""


@pytest.mark.parametrize(
    ("winter", "summer", "settings"),
    [("+01:00", "+02:00", None), ("", "", {"time": {"zone": "Europe/Berlin"}})],
)
def test_an_import_averages_its_profile_and_keeps_its_clock(tmp_path, winter, summer, settings):
    times = [f"01:00{winter},40", f"01:30{winter},60", f"03:00{summer},20", f"03:30{summer},40"]
    (tmp_path / "load.csv").write_text("at,MW\n" + "".join(f"2026-03-29 {t}\n" for t in times))
    (tmp_path / "net.m").write_text(NETWORK)
    source = import_matpower(
        tmp_path / "net.m", load_profile=tmp_path / "load.csv", settings=settings
    )
    source.case.write(tmp_path / "case")
    case = load_case(tmp_path / "case")
    assert case.total_demand[0] == pytest.approx([50, 30])
    assert case.time_of(2).isoformat() == "2026-03-29T03:00:00+02:00"
    assert any("30 minutes" in remark for remark in source.assumed)
