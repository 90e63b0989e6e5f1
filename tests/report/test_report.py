"""The report, as its reader meets it."""

import html
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from flameprobe.physics import hottel
from flameprobe.reduction import reduce
from flameprobe.report import write_report
from flameprobe.report.figures import emissivity_figure
from flameprobe.report.key_numbers import key_numbers
from flameprobe.report.methods_paragraph import methods_paragraph
from flameprobe.report.outputs import notebook_html

IDEAL_PROBE = {"probe_layer_m": 0.0, "purge_length_m": 0.0, "air_path_m": 0.0, "probe_window": "none"}


@pytest.fixture(scope="module")
def gas(known):
    return reduce(known / "gas-natural.csv")


@pytest.fixture(scope="module")
def flame_report(known, tmp_path_factory):
    return write_report(reduce(known / "soot-flame.csv"), tmp_path_factory.mktemp("flame"))


def test_a_flames_report_leads_with_its_answer_and_main_figure(flame_report):
    page = flame_report.read_text(encoding="utf-8")
    assert page.index("Highest soot (ppm)") < page.index('<figure class="field"') < page.index("<table")
    unfolded = re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL)
    assert max(table.count("<tr>") for table in unfolded.split("</table>")) <= 13


def test_figures_are_saved_for_print(flame_report):
    with Image.open(flame_report.parent / "figures" / "readings.png") as image:
        assert image.size == (1920, 1200)
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1)
    assert b"/MediaBox [ 0 0 460.8 288 ]" in (flame_report.parent / "figures" / "readings.pdf").read_bytes()


def test_only_the_trusted_number_is_offered_for_quoting(gas):
    quoted = [number for number in key_numbers(gas) if number.standing == "quote"]
    assert [number.value for number in quoted] == [str(gas.spectral.emissivity)]
    assert "lower bound" in quoted[0].remark
    undecided = replace(gas, trusted=None, lower_bound=False)
    assert [number.standing for number in key_numbers(undecided)] == ["doubt", "doubt", ""]
    assert str(gas.spectral.emissivity) not in methods_paragraph(undecided).text


def test_the_methods_paragraph_says_what_was_done_and_cites_it_in_order(gas, known):
    paragraph = methods_paragraph(gas)
    cited = list(dict.fromkeys(map(int, re.findall(r"\[(\d+)\]", paragraph.text))))
    assert cited == list(range(1, len(paragraph.references) + 1))
    assert "Rivière" in paragraph.references[1]
    assert f"is {gas.emissivity} (real-gas fit)" in paragraph.text
    assert "lower bound" in paragraph.text
    assert "simulated" not in paragraph.text
    stated = methods_paragraph(reduce(known / "gas-natural.csv", conditions=IDEAL_PROBE | {"air_path_m": 0.05})).text
    assert "allowed for 50 mm of room air" in stated
    assert "lower bound" not in stated


def test_the_figure_marks_where_hottels_curve_changes_form(gas):
    lines = emissivity_figure(gas).axes[0].get_lines()
    (mark,) = (line for line in lines if "from here" in line.get_label())
    atm = gas.traverse.columns["x_co2"][-1] + gas.traverse.columns["x_h2o"][-1]
    (at_m,) = np.asarray(mark.get_xdata()) / 1e3
    assert hottel.mixture_in_range(1500.0, atm * at_m, 101325.0)
    assert not hottel.mixture_in_range(1500.0, atm * at_m * 0.8, 101325.0)


def test_a_notebook_shows_the_summary_and_figures_and_keeps_text_as_text(gas):
    traverse = replace(gas.traverse, about={"title": "<script>$x$</script>"}, simulated=True)
    shown = notebook_html(replace(gas, traverse=traverse))
    assert str(gas.emissivity).replace("+-", "±") in html.unescape(shown)
    assert shown.count("<img") >= 4
    assert "SIMULATED" in shown
    assert "<script" not in shown
    assert "<style" not in shown


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_nothing_runs_off_an_a4_page(flame_report):
    from playwright.sync_api import sync_playwright

    printable_px = round((210 - 2 * 15) / 25.4 * 96)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": printable_px, "height": 1000})
        page.emulate_media(media="print")
        page.goto(flame_report.as_uri())
        edges = page.evaluate(
            "[...document.querySelectorAll('table, img, math')].map(e => e.getBoundingClientRect().right)"
        )
        assert printable_px / 2 < max(edges) <= printable_px + 1
        assert page.locator("details td").first.bounding_box()["height"] > 0
        browser.close()
