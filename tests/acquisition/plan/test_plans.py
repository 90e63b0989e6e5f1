import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flameprobe.acquisition import example_text, load_plan
from flameprobe.acquisition.plan.whole_plan import parse_plan
from flameprobe.physics import InputError

PLAN = example_text("1968")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("samples = 30", "sampels = 30", "sampling.sampels: unknown key; did you mean samples"),
        ('clearance = "3 mm"', 'clearance = "3"', "traverse.clearance: '3' has no unit"),
        ('clearance = "3 mm"', 'clearance = "3 K"', "traverse.clearance"),
        ('clearance = "3 mm"', 'clearance = "8 mm"', "sequence.positions[1]: S = 5 mm is closer"),
        ('"450 mm"', '"950 mm"', "sequence.positions[16]"),
        ('park = "750 mm"', 'park = "1 mm"', "park"),
        ('"zaber"', '"zabre"', "did you mean zaber"),
        ("[interlocks.water]", "[interlocks.watr]", "did you mean 'water'"),
        ('trip_above = "50 degC"', 'trip_above = "50 mV"', "interlocks.water.trip_above"),
        ("input = 102", "input = 101", "already taken"),
        ("GPIB0::7::INSTR", "GPIB0::9::INSTR", "one owner"),
        ('thermocouple = "B"', 'thermocouple = "B,(@101);*RST"', "channels.gas.thermocouple"),
        ("format_version = 1", "format_version = 2", "upgrade"),
        ('"1506 K"', "1506 K", "line"),
    ],
)
def test_a_mistake_is_named_before_anything_opens(cli, old, new, named):
    Path("plan.toml").write_text(PLAN.replace(old, new, 1), encoding="utf-8")
    outcome = cli("run", "plan.toml", "--simulate", "--yes", "--out", "run.h5")
    assert (outcome.code, [path.name for path in Path().iterdir()]) == (2, ["plan.toml"])
    assert "plan.toml" in outcome.err
    assert named in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_plan_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "plan.toml").write_text(PLAN.replace("50 degC", "50 °C"), encoding=encoding, newline="\r\n")
    assert load_plan(tmp_path / "plan.toml").interlocks["water"].trip_above == pytest.approx(323.15)


VALUES = [match.span(1) for match in re.finditer(r"(?m)^\w+ = ([^#\n\[]+)", PLAN)]
ODD = ["0", "-1", "1e99", "nan", "true", "[]", "{}", '""', '"0 mm"', '"-1 s"', '"1e300 K"', '[["1 mm"]]', "2026-01-01"]


@settings(max_examples=150)
@given(st.sampled_from(VALUES), st.sampled_from(ODD) | st.text(max_size=8))
def test_any_value_gives_a_plan_or_our_own_error(span, value):
    try:
        plan = parse_plan(f"{PLAN[: span[0]]}{value} {PLAN[span[1] :]}", "plan.toml", None)
    except InputError as error:
        message = str(error)
    else:
        message = f"plan.toml: {len(plan.timings)} steps"
    assert message.startswith("plan.toml")


def test_repeats_references_and_zeros_come_in_order(short_plan):
    checks = '[reference]\nposition = "90 mm"\nevery = 4\n[zero]\nshutter = true\n'
    plan = short_plan(checks, ("[sequence]", '[sequence]\nrepeats = 2\norder = "there and back"'))
    words = [f"{step.kind[0]}{round((step.s_m or 0) * 1e3) or ''}" for step in plan.steps]
    assert " ".join(words) == "z r90 m5 m30 m50 m70 r90 m90 m90 m70 m50 r90 m30 m5 r90 z"


def test_init_does_not_overwrite_and_check_moves_nothing(cli):
    assert (cli("init", "plan.toml").code, cli("init", "plan.toml").code) == (0, 2)
    record = cli("check", "plan.toml", "--simulate", "--json").json
    assert (record["ok"], record["s_m"], record["planned_points"]) == (True, None, 17)
    assert record["channels"]["gas"]["value"] == pytest.approx(1506, abs=5)
    assert record["instruments"]["nanovoltmeter"]["model"] == "2182A"
