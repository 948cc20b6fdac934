"""Reports opened in headless Chromium, which is driven through its DevTools pipe."""

import itertools
import json
import os
import shutil
import subprocess

import pytest

import gmsmat
from tests.report.subjects import compared, evaluated, long_plan, planned
from tests.support import ROOT, shared

FLAGS = (
    *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
    "--window-size=1280,800",
)

# Each label of each figure: its text, its size in pixels, and whether it is whole and clear.
LABELS = """[...document.querySelectorAll("figure text")].map(text => {
    const box = text.getBoundingClientRect(), svg = text.ownerSVGElement;
    const frame = svg.getBoundingClientRect(), scale = frame.width / svg.viewBox.baseVal.width;
    const x = box.x + box.width / 2, y = box.y + box.height / 2;
    const covers = other => {
        const b = other.getBoundingClientRect();
        return other !== text && b.left < x && x < b.right && b.top < y && y < b.bottom;
    };
    return {
        text: text.textContent.trim(),
        pixels: parseFloat(getComputedStyle(text).fontSize) * scale,
        clear: box.left >= frame.left && box.right <= frame.right && box.bottom <= frame.bottom
            && ![...svg.querySelectorAll("text")].some(covers),
    };
})"""


class Browser:
    def __init__(self, process):
        self._process, self._numbers, self._unread = process, itertools.count(1), b""
        self._session, self._events = {}, []
        tab = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self._call(f"{domain}.enable")

    def open(self, path):
        """What a page logs, and what it asks for besides itself."""
        self._events.clear()
        self._call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()
        self.evaluate("new Promise(requestAnimationFrame)")
        logged = self._seen("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
        asked = {event["request"]["url"] for event in self._seen("Network.requestWillBeSent")}
        return logged, {url for url in asked - {path.as_uri()} if not url.startswith("data:")}

    def evaluate(self, script):
        options = {"returnByValue": True, "awaitPromise": True}
        return self._call("Runtime.evaluate", expression=script, **options)["result"]["value"]

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _call(self, method, **params):
        request = {"id": next(self._numbers), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != request["id"]:
            pass
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            more = self._process.stdout.read(1 << 16)
            assert more, "Chromium has ended"
            self._unread += more
        message, self._unread = self._unread.split(b"\0", 1)
        self._events.append(json.loads(message))
        return self._events[-1]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or os.name != "posix":
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    # Chromium takes commands on descriptor 3, answers on 4, and ends when they close.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as ran:
        yield Browser(ran)


def readable_labels(browser, subject, folder):
    assert browser.open(gmsmat.write_report(subject, folder)) == ([], set())
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")
    labels = browser.evaluate(LABELS)
    assert [label for label in labels if label["pixels"] < 12 or not label["clear"]] == []
    return {label["text"] for label in labels}


def test_the_browser_notices_a_page_that_asks_for_another_file(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="missing.png">')
    logged, asked = browser.open(tmp_path / "page.html")
    assert logged
    assert asked == {(tmp_path / "missing.png").as_uri()}


def test_six_bus_opens_cleanly(browser, tmp_path):
    result = gmsmat.read_result(gmsmat.load_case("six_bus"), ROOT / "cases/six_bus/stored/full")
    assert {"G1", "G2", "G3", "hour 145"} <= readable_labels(browser, result, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("hours", [900, 8784, 26_352])
def test_a_long_case_opens_cleanly(browser, tmp_path, hours):
    assert "1 Jan – 2 Jan · 100 MW" in readable_labels(browser, long_plan(hours), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ieee118", "rts_summer"])
def test_a_large_case_opens_cleanly_with_every_unit_named(browser, tmp_path, name):
    case = gmsmat.load_case(name if name == "ieee118" else shared(f"cases/{name}"))
    result = gmsmat.solve(case, gap=0.05)
    assert set(case.units.name) <= readable_labels(browser, result, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("make", [planned, compared, evaluated])
def test_names_appear_as_typed(browser, tmp_path, make):
    subject = make(names=("A", "B", "<b>x</b> $a_1$"))
    readable_labels(browser, subject, tmp_path)
    assert "<b>x</b> $a_1$" in browser.evaluate("document.querySelector('tbody').innerText")
