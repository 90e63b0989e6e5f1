import contextlib
import http.client
import json
import os
import re
import shutil
import time
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

from flameprobe.acquisition import example_text
from flameprobe.panel.web.server import open_panel

BROWSER = os.environ.get("FLAMEPROBE_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
PATIENCE_S = 400  # forecasts and reductions give way to other processes, so a busy computer makes them very slow


class Refused(Exception):
    def __init__(self, status, text):
        super().__init__(f"{status} {text}")


class Window:
    """Makes the requests that a browser's window would, to a panel on this computer."""

    Refused = Refused

    def __init__(self, address, name="first"):
        self.address, self.name, self.port = address, name, urlsplit(address).port
        (self.token,) = parse_qs(urlsplit(address).query)["token"]

    def another(self):
        return Window(self.address, "second")

    def send(self, method, route, body=None, headers=(), **query):
        """The reply's status, text and headers."""
        query = {name: text for name, text in ({"token": self.token, "window": self.name} | query).items() if text}
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)) as connection:
            connection.request(method, f"{route}?{urlencode(query)}", body, dict(headers))
            with connection.getresponse() as reply:
                return reply.status, reply.read().decode(), reply.headers

    def _answer(self, status, text, _):
        if status != 200:
            raise Refused(status, text)
        return json.loads(text)

    def get(self, what, **query):
        return self._answer(*self.send("GET", f"/api/{what}", **query))

    def post(self, action, **values):
        return self._answer(*self.send("POST", f"/api/{action}", json.dumps(values)))

    def drop(self, name, content):
        return self._answer(*self.send("POST", "/api/upload", content, name=name))["name"]

    def until(self, holds):
        """The first state for which `holds` is true."""
        deadline = time.monotonic() + PATIENCE_S
        while not holds(state := self.get("state")):
            assert time.monotonic() < deadline, state["rig"]
            time.sleep(0.03)
        return state

    def until_status(self, word):
        return self.until(lambda state: state["rig"]["status"] == word)

    def answer(self, yes=True, text=""):
        prompt = self.until(lambda state: state["rig"]["prompt"])["rig"]["prompt"]
        self.post("answer", number=prompt["number"], yes=yes, text=text)
        return prompt

    def monitor(self):
        """Start the monitor, let it home, and wait until it takes moves."""
        self.post("monitor")
        self.answer()
        return self.until(lambda state: state["can"]["move"])


def short_plan(example="1968", more=""):
    """Six positions near the park, few samples and no zero readings."""
    text = re.sub(r"\[zero\].*?\n\n", "", example_text(example), flags=re.DOTALL)
    positions = 'positions = {first = "500 mm", last = "750 mm", count = 6}'
    text = re.sub(r"positions = \[.*?\]", positions, text, count=1, flags=re.DOTALL)
    return text.replace("samples = 30 ", "samples = 5  ") + more


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lab").mkdir()
    return tmp_path / "lab"


@pytest.fixture
def write_plan(folder):
    def write(*arguments, **options):
        (folder / "plan.toml").write_text(short_plan(*arguments, **options), encoding="utf-8")
        return folder / "plan.toml"

    return write


@pytest.fixture
def serve(folder):
    """Starts a simulated panel in this process, and gives the window that has control of it."""
    with contextlib.ExitStack() as stack:

        def start(plan=None, *, speed=60.0, control=True):
            panel = stack.enter_context(open_panel(plan, simulate=True, speed=speed, folder=folder))
            window = Window(panel.address)
            window.panel = panel
            assert not control or window.post("control") is True
            return window

        yield start


@pytest.fixture
def window_at():
    return Window


@pytest.fixture
def open_page():
    """Opens an address in Chromium. No page may have a script error, or ask for anything outside the panel."""
    if not BROWSER and not os.environ.get("CI"):
        pytest.skip("needs chromium, or FLAMEPROBE_BROWSER")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_S * 1000)
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)

        def open_address(address):
            page, own = browser.new_page(viewport={"width": 1366, "height": 650}), address.partition("?")[0]
            page.set_default_timeout(PATIENCE_S * 1000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda asked: asked.url.startswith((own, "data:")) or faults.append(asked.url))
            page.goto(address)
            return page

        yield open_address
    assert faults == []
