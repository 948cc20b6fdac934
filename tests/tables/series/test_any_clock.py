"""Random series across clock changes, written in many ways, against zoneinfo's own arithmetic."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gmsmat import Case, load_case
from gmsmat.inputs.windows import window_of

HOUR = timedelta(hours=1)
CHANGES = {
    "Europe/Berlin": ((3, 29), (10, 25)),
    "Europe/London": ((3, 29), (10, 25)),
    "America/Chicago": ((3, 8), (11, 1)),
    "Australia/Adelaide": ((4, 5), (10, 4)),
    "Asia/Kolkata": ((3, 29),),
}


def plain(moment):
    return f"{moment:%Y-%m-%d %H:%M}"


def period(local, step):
    midnight = local.replace(hour=0, minute=0, fold=0).astimezone(UTC)
    return (local.astimezone(UTC) - midnight) // step + 1


# Each gives a row's time columns from its local beginning and end, and says if it needs the zone.
WAYS = {
    "offsets": (lambda b, e, s: {"t": b.isoformat()}, False),
    "ends with offsets": (lambda b, e, s: {"period_end": e.isoformat()}, False),
    "local": (lambda b, e, s: {"t": plain(b)}, True),
    "UTC": (lambda b, e, s: {"Time (UTC)": plain(b.astimezone(UTC))}, True),
    "local and UTC": (lambda b, e, s: {"utc": plain(b.astimezone(UTC)), "at": plain(b)}, False),
    "offset column": (lambda b, e, s: {"t": plain(b), "UTC offset": f"{b:%z}"}, False),
    "intervals": (lambda b, e, s: {"MTU": f"{b:%d/%m/%Y %H:%M} - {e:%d/%m/%Y %H:%M}"}, True),
    "from and to": (lambda b, e, s: {"to": plain(e), "from": plain(b)}, True),
    "true ends": (lambda b, e, s: {"Hour Ending": plain(e)}, True),
    "labelled ends": (lambda b, e, s: {"HE": plain(b.replace(tzinfo=None) + s)}, True),
    "day and clock": (lambda b, e, s: {"d": f"{b:%d %b %Y}", "c": f"{b:%I:%M %p}"}, True),
    "periods": (lambda b, e, s: {"date": b.date(), "period": period(b, s)}, True),
    "summer flag": (lambda b, e, s: {"t": plain(b), "DST": "Y" if b.dst() else "N"}, False),
    "repeat flag": (lambda b, e, s: {"t": plain(b), "DSTFlag": b.fold}, False),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_writing_times_gives_the_same_hours(tmp_path, way):
    draw, (written, needs_zone) = random.Random(way), WAYS[way]
    for name, day in ((name, day) for name, days in CHANGES.items() for day in days):
        zone, rows_an_hour = ZoneInfo(name), draw.choice([1, 2, 4])
        step, hours = HOUR / rows_an_hour, draw.randint(50, 60)
        first = (datetime(2026, *day, tzinfo=zone) - draw.randint(2, 24) * HOUR).astimezone(UTC)
        edges = [(first + n * step).astimezone(zone) for n in range(hours * rows_an_hour + 1)]
        rows = [written(edges[n], edges[n + 1], step) | {"load": n} for n in range(len(edges) - 1)]
        case = Case(
            units={"name": "A", "p_max": 1},
            profiles=rows[:: draw.choice([1, -1])],
            loads={"profile": "load"},
            settings={"time.zone": name if needs_zone else None},
        )
        means = np.arange(len(rows)).reshape(hours, -1).mean(axis=1)
        case.write(tmp_path)
        for copy in (case, load_case(tmp_path)):
            assert copy.total_demand[0].tolist() == means.tolist(), (name, day)
            times = [plain(copy.time_of(hour)) for hour in copy.hours]
            assert times == list(map(plain, edges[:-1:rows_an_hour])), (name, day)
        assert plain(window_of(case, 1, hours).time_of(40)) == times[40]
        assert plain(window_of(case, 35, hours).time_of(6)) == times[40]
        whole_day = {"unit": "A", "start": f"2026-{day[0]}-{day[1]}"}
        out = case.replace(outages=whole_day | {"end": whole_day["start"]}).unavailable[0]
        assert out.tolist() == [(at.month, at.day) == day for at in edges[:-1:rows_an_hour]]
