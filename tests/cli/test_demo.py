from pathlib import Path

import pytest

from flameprobe.cli.display.keyboard import windows_keys


def test_the_demo_recovers_the_simulators_k_and_is_marked(cli):
    record = cli("demo", "--out", "demo", "--json").json
    assert record["layer_method"]["k_per_m"]["value"] == pytest.approx(0.310, rel=0.03)
    assert record["references"]["hottel"]["emissivity"] == pytest.approx(0.0765, rel=0.03)
    assert (record["points"], record["simulated"]) == (17, True)
    assert "SIMULATED" in Path("demo/report.html").read_text(encoding="utf-8").upper()
    assert cli("demo", "--out", "demo").code == 2


def test_windows_arrow_keys_are_not_commands():
    typed = list("p\xe0Pc")
    assert windows_keys(lambda: typed, lambda: typed.pop(0)) == "pc"
