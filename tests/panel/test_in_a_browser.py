import re
import time

import pytest

from flameprobe.runfile.reader import read_run

HOSTILE = "<img src=x onerror=document.title=1>"


def field(page, key):
    return page.locator(f'[id="key:{key}"]')


def type_in(page, key, text):
    field(page, key).fill(text)
    field(page, key).press("Tab")


def save(page):
    """The plan's name cannot show that it is saved: it reads the same until the first edit has been answered."""
    with page.expect_response(re.compile("/api/plan/save")) as reply:
        page.click("#save")
    assert reply.value.ok


def stop_is_in_reach(page):
    """Whether a click in the middle of STOP, without scrolling, would land on it."""
    return page.evaluate("""() => {
        const stop = document.getElementById("stop"), box = stop.getBoundingClientRect();
        const hit = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
        return !stop.disabled && stop.contains(hit);
    }""")


def test_edit_run_reload_and_stop_from_a_second_window(serve, write_plan, open_page, folder):
    from playwright.sync_api import expect

    address = serve(write_plan(), speed=3.0, control=False).address
    page = open_page(f"{address}#plan")
    type_in(page, "run.title", HOSTILE)
    type_in(page, "sampling.samples", "many")
    expect(page.locator('[id="errors:sampling.samples"]')).to_contain_text("integer")
    field(page, "sampling.samples").fill("500")
    page.click("#save")
    expect(page.locator("#title")).to_contain_text(HOSTILE)
    page.click("text=Operate")
    page.click("#run")
    expect(page.locator("#prompt")).to_contain_text(HOSTILE)
    assert stop_is_in_reach(page)
    page.click("#prompt-yes")
    page.fill("#note", HOSTILE)
    page.press("#note", "Enter")
    expect(page.locator("#events")).to_contain_text(HOSTILE)
    page.reload()
    expect(page.locator("#pause")).to_be_enabled()
    expect(page.locator(".lamp.ok")).to_have_count(3)
    assert page.locator("img").count() == 0

    onlooker = open_page(address)
    expect(onlooker.locator("#view-only")).to_be_visible()
    expect(onlooker.locator("#pause")).to_be_disabled()
    onlooker.click("#stop")
    expect(page.locator("#status")).to_have_text("Stopped")
    run = read_run(min((folder / "runs").glob("*.h5")))
    assert (run.status, run.header.title) == ("interrupted", HOSTILE)


def test_run_does_not_overtake_an_edit_that_was_saved_before_it(serve, write_plan, open_page):
    from playwright.sync_api import expect

    page, held = open_page(f"{serve(write_plan(), control=False).address}#plan"), []
    page.route(re.compile("/api/plan/set"), lambda route: held.append(route))
    type_in(page, "run.title", "The later title")
    page.click("#save")
    page.click("text=Operate")
    page.click("#run")
    page.wait_for_timeout(300)  # time enough for a Run that did not wait to get ahead
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    expect(page.locator("#prompt")).to_be_visible()
    assert "The later title" in page.inner_text("#prompt")


@pytest.mark.slow
def test_a_whole_furnace_day(serve, open_page, folder, grey):
    from playwright.sync_api import expect

    window = serve(speed=40.0, control=False)
    page = open_page(window.address)
    status = page.locator("#status")

    def answer(question):
        expect(page.locator("#prompt-text")).to_contain_text(question)
        page.click("#prompt-yes")

    # The plan: from an example, with one mistake, and with a cooling failure to rehearse.
    page.click("#new-plan")
    type_in(page, "reference.position", "501 mm")
    expect(page.locator('[id="errors:reference.position"]')).to_contain_text("not one of sequence.positions")
    page.click("text=Operate")
    page.click("#run")
    expect(page.locator("#refusal")).to_contain_text("not saved")
    page.click("nav >> text=Plan")
    page.click("#revert")
    expect(field(page, "reference.position")).to_have_value("500 mm")
    page.click("text=Gas and probe")
    type_in(page, "target.temperature", "27 degC")
    page.click("#form-pages >> text=Instruments")
    type_in(page, "instruments.stage.address", "COM7")
    save(page)
    expect(page.locator("#plan-name")).to_have_text("plan.toml")
    assert 'address = "COM7"' in (folder / "plan.toml").read_text(encoding="utf-8")

    # Before the run: check, forecast, monitor and move.
    page.click("text=Operate")
    page.click("#check")
    expect(page.locator("#sheet")).to_contain_text("The rig is ready")
    assert stop_is_in_reach(page)
    page.click("#forecast")
    expect(page.locator("#sheet")).to_contain_text(re.compile(r"Expect k = 0\.3[01]"))
    page.click("#monitor")
    answer("path clear")
    page.fill("#typed-s", "1")
    page.click("#go")
    expect(page.locator("#refusal")).to_contain_text("clearance")
    page.fill("#typed-s", "600")
    page.click("#go")
    expect(page.locator("#position")).to_have_text("S = 600.0 mm")
    expect(status).to_have_text("Monitoring")
    page.check('#steps [value="10 mm"]')
    page.click("#step-in")
    expect(page.locator("#position")).to_have_text("S = 590.0 mm")
    expect(page.locator(".strip .trace")).to_have_count(5)

    # A run that trips, after a reload, a pause, a frozen window and a closed one.
    page.click("nav >> text=Plan")
    page.click("#form-pages >> text=Simulator")
    page.click('[id="table:simulation.faults"] button')
    field(page, "simulation.faults[1].kind").select_option("cooling_failure")
    type_in(page, "simulation.faults[1].at", "15 min")
    save(page)
    expect(page.locator("#plan-name")).to_have_text("plan.toml")
    page.click("text=Operate")
    page.click("#run")
    for question in ("path clear", "Cap the radiometer", "Uncap"):
        answer(question)
    expect(page.locator("#readings circle")).not_to_have_count(0)
    page.reload()
    page.click("#pause")
    expect(status).to_have_text("Paused")
    page.click("#pause")
    expect(status).to_have_text("Running")
    read_at = window.panel.desk.job.read_at
    frozen_at = time.monotonic()
    page.evaluate("for (const end = Date.now() + 3000; Date.now() < end; );")
    assert read_at["water"] > frozen_at + 1
    page.close()  # the run cannot end before the trip, for its last zero reading needs an answer
    window.until(lambda state: state["rig"]["status"] == "Tripped" and state["can"]["resume"])
    page = open_page(window.address)
    status = page.locator("#status")
    expect(status).to_have_text("Tripped")
    expect(page.locator(".lamp.tripped").filter(has_text="flow")).to_be_visible()
    expect(page.locator("#position")).to_have_text("S = 750.0 mm")
    if page.is_visible("#take-control"):
        page.click("#take-control")

    # It is resumed, and reduced.
    page.click("#resume")
    answer("path clear")
    while (state := window.get("state"))["rig"]["status"] != "Complete":
        if state["rig"]["prompt"] and page.is_enabled("#prompt-yes") and page.is_visible("#prompt-yes"):
            page.click("#prompt-yes")
        assert state["rig"]["status"] not in ("Not started", "Fault", "Failed")
        page.wait_for_timeout(300)
    expect(page.locator("#readings circle")).to_have_count(17)
    _, k, u = state["live"]["k_history"][-1]
    assert k == pytest.approx(0.31, abs=max(0.01, 4 * u))
    has_plateau = state["live"]["k_per_m"] is not None  # noise hides it at the last point of 1 run in 400
    expect(page.locator("#k")).to_contain_text(re.compile(r"0\.3[01]") if has_plateau else "no plateau")
    page.click("#report")
    expect(page.frame_locator("#result").locator("body")).to_contain_text("SIMULATED")
    assert stop_is_in_reach(page)

    # A table from elsewhere is dropped, its columns are chosen, and it is compared with the run.
    table = grey.table()
    table.write_text(table.read_text().replace("S (m),q (W/m2)", "Alpha (m),Beta (W/m2)"))
    page.set_input_files("#upload", table)
    page.get_by_label("Meaning of Alpha").select_option("S")
    page.get_by_label("Meaning of Beta").select_option("q")
    page.click("#reduce-previewed")
    expect(page.locator("#result-title")).to_have_text("dropped/table-results/report.html")
    page.set_input_files("#upload", grey.table("plain.csv"))
    expect(page.locator("#result-title")).to_contain_text("plain.csv")
    page.get_by_label(state["rig"]["run"], exact=True).check()
    page.click("#compare")
    expect(page.frame_locator("#result").locator("body")).to_contain_text("Comparison")


@pytest.mark.slow
def test_the_page_goes_grey_when_the_panel_is_gone(write_plan, open_page, folder):
    from playwright.sync_api import expect

    from flameprobe.panel.web.server import open_panel

    with open_panel(write_plan(), simulate=True, folder=folder) as panel:
        page = open_page(panel.address)
        expect(page.locator("#status")).to_have_text("Ready")
        for width, height in ((800, 500), (1920, 1080)):
            page.set_viewport_size({"width": width, "height": height})
            assert stop_is_in_reach(page)
    expect(page.locator("#problem")).to_contain_text("NOT UP TO DATE")
    page.click("#stop")
    expect(page.locator("#refusal")).to_contain_text("STOP DID NOT ARRIVE")
