"""The commands risk and dates, their folders, and the calendar file."""

import json

import pytest

import gmsmat
from gmsmat.cli.main import main
from tests.support import contents, small_case

NAME = "=Süd; <b>1,2\\ " + "é" * 60


def made(rate=0.1, **settings):
    units = [{"name": name, "p_max": 100, "forced_outage_rate": rate} for name in ("A", NAME)]
    jobs = [{"unit": NAME, "duration": 2}]
    return small_case(units, [150, 150, 50, 50], maintenance=jobs, settings=settings)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    made(start="2027-03-01T00:00").write("case")
    made(rate=None).write("plain")

    def run(*words):
        capsys.readouterr()
        return main([*words, "--json"]), json.loads(capsys.readouterr().out)

    return run


def test_a_folder_of_dates_serves_the_other_commands(run, tmp_path):
    status, found = run("dates", "case", "--objective", "risk", "--out", "d", "--no-report")
    # Two hours lack 50 MW with 18% and 150 MW with 1%, and two lack 50 MW with 10%.
    assert (status, found["starts"], found["eens"]) == (0, {NAME: 3}, pytest.approx(31))
    assert "maintenance.ics" in contents(tmp_path / "d")
    status, risk = run("risk", "case", "d", "--out", "r", "--no-report")
    assert (risk["eens"], risk["without_jobs"]["eens"]) == pytest.approx((31, 22))
    for folder in "dr":
        assert run("report", "case", folder)[0] == 0
        page = (tmp_path / folder / "report.html").read_text(encoding="utf-8")
        assert "added by the jobs" in page and "<b>1" not in page
    status, plan = run("solve", "case", "--fix-from", "d", "--out", "p", "--no-report")
    assert (status, plan["starts"]) == (0, {NAME: 3})
    assert run("risk", "case", "p")[1]["eens"] == pytest.approx(31)
    before = contents(tmp_path / "p"), contents(tmp_path / "d")
    assert run("dates", "case", "--out", "p")[0] == run("solve", "case", "--out", "d")[0] == 2
    assert before == (contents(tmp_path / "p"), contents(tmp_path / "d"))
    assert run("dates", "case", "--out", "d", "--no-report")[0] == 0


def test_a_case_without_rates_says_so(run):
    status, answer = run("risk", "plain")
    assert status == 2 and "forced_outage_rate" in answer["error"]
    status, found = run("dates", "plain", "--objective", "reserve")
    assert (status, found["objective"], found["eens"]) == (0, 4 * 50**2, None)


def test_weather_years_replace_the_scenarios(run, tmp_path):
    rows = [f"{year},{hour},{mw}" for year, mw in ((1990, 50), (1991, 150)) for hour in range(1, 5)]
    (tmp_path / "years.csv").write_text("\n".join(["scenario,hour,load", *rows]))
    assert run("risk", "case", "--scenarios", "years.csv")[1]["lolh"] == pytest.approx(0.4)


def test_impossible_dates_write_nothing(run, tmp_path):
    status, found = run("dates", "case", "--set", "maintenance.reserve_margin=50%", "--out", "d")
    assert (status, found["diagnosis"][0]["hours"]) == (3, [1, 2])
    assert not (tmp_path / "d").exists()


def test_the_calendar_is_folded_escaped_and_in_utc(tmp_path):
    case = made(start="2027-03-28T00:00", **{"time.zone": "Europe/Berlin"})

    def lines(start):
        raw = gmsmat.write_calendar(case, {NAME: start}, tmp_path / "jobs.ics").read_bytes()
        assert max(len(line.decode().encode()) for line in raw.split(b"\r\n")) <= 75
        return dict(line.split(":", 1) for line in raw.decode().replace("\r\n ", "").splitlines())

    event = lines(2)
    assert (event["DTSTART"], event["DTEND"]) == ("20270328T000000Z", "20270328T020000Z")
    assert event["SUMMARY"] == r"Maintenance: =Süd\; <b>1\,2\\ " + "é" * 60
    assert event["UID"] == lines(3)["UID"]
    with pytest.raises(gmsmat.CaseError, match="set start"):
        gmsmat.write_calendar(made(), {NAME: 1}, tmp_path / "jobs.ics")
