"""Measures the time from a click on the panel's STOP to the stop command's arrival at the emulated stage.

    python benchmarks/panel_stop.py [CLICKS]

It needs the test extra, and Chromium on the PATH or in FLAMEPROBE_BROWSER. The rig is simulated in real time, and the
stage is moving at every click. The browser stamps the click and the emulator the command, by the same system clock.
"""

import os
import queue
import random
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from flameprobe.acquisition import example_text
from flameprobe.instruments.simulated.emulators.zaber import ZaberEmulator
from flameprobe.panel.web.server import open_panel

BROWSER = os.environ.get("FLAMEPROBE_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
TARGET_S = 0.2
# The stage starts far from home, so that a run's first move is a long one.
PLAN = example_text("1968").replace("[simulation]", '[simulation]\nstage_start = "600 mm"\nstage_homed = true #', 1)
STAMP_CLICKS = "addEventListener('click', event => window.clicked = performance.timeOrigin + event.timeStamp, true)"


def stamp_stop_commands():
    stamps, receive = queue.SimpleQueue(), ZaberEmulator.receive

    def stamping(emulator, data):
        if b"stop" in data:
            stamps.put(time.time())
        receive(emulator, data)

    ZaberEmulator.receive = stamping
    return stamps


def start_a_run(page):
    page.click("#run")
    page.click("#prompt-yes")


def start_a_move(page):
    page.fill("#typed-s", "700")
    page.click("#go")


def start_a_move_and_a_forecast(page):
    if page.is_enabled("#forecast"):
        page.click("#forecast")
    start_a_move(page)


def one_stop_s(page, start, stamps):
    expect(page.locator("#go")).to_be_enabled()
    start(page)
    expect(page.locator("#status")).to_have_text("Homing" if start is start_a_run else "Moving")
    page.wait_for_timeout(random.uniform(200, 700))
    while not stamps.empty():
        stamps.get()
    page.click("#stop")
    arrived = stamps.get(timeout=10)
    return arrived - page.evaluate("window.clicked") / 1e3


def main(clicks):
    random.seed(0)
    expect.set_options(timeout=60_000)
    stamps, worst_s = stamp_stop_commands(), 0.0
    cases = {
        "in a move by hand": start_a_move,
        "the same, during a forecast": start_a_move_and_a_forecast,
        "in a run": start_a_run,
    }
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        plan = Path(folder, "plan.toml")
        plan.write_text(PLAN, encoding="utf-8")
        page = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE).new_page()
        page.add_init_script(STAMP_CLICKS)
        print("| STOP is clicked | Median | Worst |\n|---|---|---|")
        for name, start in cases.items():
            with open_panel(plan, simulate=True, speed=1.0, folder=plan.parent) as panel:
                page.goto(panel.address)
                page.click("#monitor")
                times_s = [one_stop_s(page, start, stamps) for _ in range(clicks)]
            worst_s = max(worst_s, *times_s)
            print(f"| {name} | {statistics.median(times_s) * 1e3:.0f} ms | {max(times_s) * 1e3:.0f} ms |", flush=True)
    print(f"\n{clicks} clicks each. The target of {TARGET_S} s {'holds' if worst_s < TARGET_S else 'is MISSED'}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 15)
