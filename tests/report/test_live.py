import http.client
import json
import os
import shutil
import threading

import pytest

from flameprobe.report.live import Follower, live_server
from flameprobe.runfile.calibration import Calibration
from flameprobe.runfile.journal import journal_path
from flameprobe.runfile.records import Event, Header, Point, RecordedChannel, Samples
from flameprobe.runfile.writer import RunWriter

HOSTILE = "<img src=x onerror=\"document.title='taken'\">"
BROWSER = os.environ.get("FLAMEPROBE_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@pytest.fixture
def points(grey):
    def point(step, s_m, q):
        volts = [4e-8 * (q * wobble - grey.SIGMA * 300**4) for wobble in (0.999, 1.001)]
        return Point(step, 60.0 * step, s_m, s_m, {HOSTILE: Samples([0, 1], volts, ["", ""], [0, 0])})

    return [point(step, *reading) for step, reading in enumerate(zip(grey.S_M, grey.q(), strict=True))]


@pytest.fixture
def writer(tmp_path):
    channels = (RecordedChannel(HOSTILE, "radiometer", "V"),)
    header = Header(channels, True, 17, Calibration(4e-8), {"temperature_K": 1506.0}, title=HOSTILE)
    with RunWriter.create(tmp_path / "run.h5", header, pytest.fail) as writer:
        yield writer


@pytest.fixture
def port(writer):
    with live_server(writer.path) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        assert server.server_address[0] == "127.0.0.1"
        yield server.server_port
        server.shutdown()


def test_the_follower_keeps_up_through_an_interruption_and_a_resume(writer, points, tmp_path):
    assert Follower(tmp_path / "later.h5").state()["status"].startswith("waiting")
    follower = Follower(writer.path)

    def seen():
        state = follower.state()
        return state["status"], len(state["points"]), state["problem"]

    writer.append(*points[:5])
    assert seen() == ("running", 5, "")
    writer.append(Event(300.0, "note", "between points"), points[5])
    assert seen() == ("running", 6, "")
    writer.close("interrupted")
    with RunWriter.reopen(writer.path, pytest.fail) as resumed:
        resumed.append(*points[6:])
        assert seen() == ("running", 17, "")
        resumed.close("complete")
    assert seen() == ("complete", 17, "")
    assert float(follower.state()["k_per_m"].split()[0]) == pytest.approx(0.31, rel=0.01)


def test_the_server_only_reads_and_only_for_this_computer(writer, port):
    def ask(method, path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            answer = response.status, response.read()
        connection.close()
        return answer

    before = journal_path(writer.path).read_bytes()
    assert json.loads(ask("GET", "/state.json")[1])["planned_points"] == 17
    assert ask("GET", "/run.h5")[0] == 404
    assert ask("POST", "/state.json")[0] == 501
    assert ask("GET", "/state.json", Host="elsewhere.example")[0] == 403
    assert journal_path(writer.path).read_bytes() == before


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="needs chromium, or FLAMEPROBE_BROWSER")
def test_the_page_follows_a_run_in_chromium(writer, points, port):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        writer.append(*points[:3])
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#readings circle")).to_have_count(3, timeout=30000)
        writer.append(*points[3:], Event(1000.0, "trip", HOSTILE))
        writer.close("tripped")
        expect(page.locator("#status")).to_have_text("tripped", timeout=30000)
        expect(page.locator("#readings circle")).to_have_count(17)
        expect(page.locator("#k")).to_contain_text("0.3")
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#events")).to_contain_text(HOSTILE)
        expect(page.locator(".strip .name")).to_have_text(HOSTILE)
        expect(page.locator("#position")).to_have_text("S = 500.0 mm")
        assert page.locator("img").count() == 0
    assert errors == []
    assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in requests)
