"""The dashboard and the reports, in Chromium."""

import re
import shutil
import signal
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from emulator import run
from monitor.report.dashboard import Dashboard
from monitor.report.html import sweep_report
from monitor.sweep_summary import Point, Predicted, SweepSummary
from tests.helpers import scenario
from tests.live_runs import commanded, is_gone, needs_linux
from tests.monitor.report.rings import SMALL

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NAME = "<script>alert(1)</script>"
PATIENCE_MS = 120_000

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")

WHAT_OVERFLOWS = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const leavesCard = (element) => {
    const [own, card] = [box(element), box(element.closest("section"))];
    return own.width && (own.left < card.left || own.right > card.right);
  };
  const leavesBox = (name) => name.getBBox().width > name.previousElementSibling.getBBox().width;
  const isCrowded = (axis) => {
    const labels = [...axis.children].map(box).filter((label) => label.width);
    return labels.some((label, k) => k && label.left < labels[k - 1].right);
  };
  return [
    ...all("html").filter((page) => page.scrollWidth > innerWidth),
    ...all("section :not(svg *, .scrolls *)").filter(leavesCard),
    ...all(".device text").filter(leavesBox),
    ...all(".axis").filter(isCrowded),
  ].map((element) => element.outerHTML.slice(0, 200));
}"""


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    """It must log no error, open no dialog, and ask nothing of any other host."""
    page, wrongs = browser.new_page(), []
    page.set_default_timeout(PATIENCE_MS)

    def on_request(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            wrongs.append(request.url)

    page.on("console", lambda message: wrongs.append(message.text))
    page.on("pageerror", wrongs.append)
    page.on("dialog", lambda dialog: (wrongs.append(dialog.message), dialog.dismiss()))
    page.on("request", on_request)
    page.on("websocket", on_request)
    yield page
    page.close()
    assert wrongs == []


def dashboard_run(tmp_path, ring):
    endless = scenario(name=NAME, ring=ring, run={"duration": "10 min"})
    return commanded(endless, tmp_path / "run", "--dashboard")


@needs_linux
def test_a_live_ring_is_broken_and_mended_by_hand(page, tmp_path):
    status, connections = page.locator("#status"), []
    is_reachable = True

    def relay(connection):
        if is_reachable:
            connections.append(connection)
            connection.connect_to_server()
        else:
            connection.close()

    page.route_web_socket("**/states", relay)
    ring = {"kind": "drrn", "modules": 3, "stations": 2, "mfct": "400 ms"}
    with dashboard_run(tmp_path, ring) as live:
        url = next(url for line in live.popen.stderr for url in re.findall(r"http\S+", line))
        page.goto(url.partition("#")[0])
        expect(page.get_by_text("You can only watch")).to_be_visible()
        page.goto(url)
        expect(page.get_by_text("You can only watch")).to_be_hidden()
        expect(page.locator("h1")).to_have_text(NAME)
        expect(status).to_contain_text("In service")
        expect(page.locator(".device.monitor")).to_have_count(1)

        place = page.locator("#ring").bounding_box()
        page.click("#part-c2a")
        page.click("#part-c2b")
        expect(status).to_contain_text(re.compile("Outage.*it takes a repair", re.DOTALL))
        page.reload()
        expect(page.get_by_role("button", name="concentrator c2a: killed")).to_be_visible()
        expect(page.locator("#part-c2a use").first).to_have_attribute("href", "#down")
        page.click("#part-c2a")
        expect(status).to_contain_text("In service")
        page.get_by_role("button", name="revive c2b").click()
        expect(page.locator("#faults")).to_have_text("None stands.")

        page.click("#part-s5-c3a")
        expect(page.locator("#warnings")).to_contain_text("unpaired shortcut; the suspect is s5")
        expect(page.locator("#part-s5")).to_have_class(re.compile("suspect"))
        assert page.locator("#ring").bounding_box() == place, "the ring moved under the pointer"

        # What happens while the connection is lost shows once it is back.
        is_reachable = False
        connections[-1].close()
        expect(page.get_by_text("No connection to the run")).to_be_visible()
        live.fault("mend", "s5-c3a")
        is_reachable = True
        expect(page.locator("#events")).to_contain_text("s5-c3a is mended")
        expect(page.get_by_text("No connection to the run")).to_be_hidden()

        # From the keyboard: the ring is one tab stop, and the form is the next.
        page.reload()
        for key in "Tab", "Tab", "ArrowRight", "Enter":
            page.keyboard.press(key)
        expect(page.locator("#hint")).to_contain_text("c1b: killed. Click or press Enter to revive")
        page.keyboard.press("Space")
        expect(page.locator("#events")).to_contain_text("c1b is revived")
        for keys in "slow", "s99\n":
            page.keyboard.press("Tab")
            page.keyboard.type(keys)
        expect(page.get_by_role("alert")).to_contain_text("Could not slow s99")
        page.keyboard.press("Backspace")
        page.keyboard.press("Backspace")
        page.keyboard.type("1\n")
        expect(page.get_by_role("button", name="unslow s1")).to_be_visible()
        expect(page.locator("#refused")).to_be_hidden()

        live.popen.send_signal(signal.SIGINT)
        expect(status).to_contain_text("The run has ended")
        assert live.finish().returncode == 130
    page.goto((tmp_path / "run" / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator("#warnings")).to_contain_text("s5")


@needs_linux
def test_the_ring_runs_on_while_its_dashboard_is_frozen(tmp_path):
    with dashboard_run(tmp_path, {"kind": "dual-ring", "nodes": 2}) as live:
        live.wait("ready")
        [server] = [each for each in live.family() if "emulator.dashboard.server" in each.cmdline()]
        server.suspend()
        live.wait("progress", since=live.fault("kill", "n1"))
        live.popen.send_signal(signal.SIGINT)
        assert live.summary().faults == 1
        assert is_gone(server)


@pytest.mark.parametrize("ring", SMALL.values(), ids=SMALL)
def test_nothing_overflows_when_narrow_or_wide(page, tmp_path, ring):
    first = scenario(ring=ring).wiring.parts[1].name
    lives = {first: {"mttf": "1 s", "mttr": "1 s"}}
    failing, events = (
        scenario(name="W" * 200, ring=ring, components=lives, run={"duration": "2 s"}),
        [],
    )
    run(failing, tmp_path, listeners=[events.append])
    dashboard = Dashboard(failing.name, failing.model, failing.run.duration_ns, failing.long_run)
    dashboard.take(events)
    still = dashboard.page().replace('src="dashboard.js"', "")
    (tmp_path / "dashboard.html").write_text(still, encoding="utf-8")
    for name in "report.html", "dashboard.html":
        page.goto((tmp_path / name).as_uri())
        for width in 340, 1000:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(WHAT_OVERFLOWS) == [], (name, width)


def test_a_sweeps_report_keeps_the_users_text_as_text(page):
    def point(value, availability):
        figures = dict.fromkeys(Predicted.model_fields) | {"method": "exact"}
        return Point(values=[value], prediction=figures | {"availability": availability})

    summary = SweepSummary(
        name=NAME, complete=False, predict_only=True, keys=["case"], seed=None, seeds=1, runs=2,
        runs_planned=3, plot="availability", points=[point("plain", 0.9), point(NAME, 0.99)],
    )  # fmt: skip
    page.set_content(sweep_report(summary, None))
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator(".verdict")).to_contain_text(f"to 99.00%, the highest with case = {NAME}")
    expect(page.get_by_role("cell", name=NAME)).to_be_visible()
    expect(page.get_by_text("Incomplete: 2 of 3")).to_be_visible()
