import codecs
import difflib
from pathlib import Path

import pytest

from flameprobe.acquisition import example_text, load_plan, zero_from_measurement
from flameprobe.physics import InputError

INSIDE = ('stage_start = "1 mm"', 'stage_start = "70 mm"\nstage_homed = true')
BROKEN = 'faults = [{ kind = "open_thermocouple", channel = "water", at = "%s" }]\n'


@pytest.fixture
def move(cli):
    return lambda plan, *flags: cli("move", plan.where, "--simulate", "--yes", "--json", *flags)


@pytest.mark.parametrize(
    ("flags", "s_m"),
    [(["--home"], 0.1), (["--park"], 0.098), (["--to", "5mm"], 0.005), (["--by", "-2.5mm"], 0.0275)],
)
def test_each_move(short_plan, move, flags, s_m, tmp_path):
    moved = move(short_plan("", INSIDE), *flags)
    assert (moved.code, moved.json["s_m"]) == (0, pytest.approx(s_m, abs=1e-5))
    assert [file.name for file in tmp_path.iterdir()] == ["plan.toml"]


def test_grbl_is_homed_before_it_goes_to_an_s_but_never_steps_from_an_unknown_place(short_plan, move):
    plan = short_plan(stage="grbl")
    moved = move(plan, "--to", "50mm")
    assert ("first homes" in moved.err, moved.json["s_m"]) == (True, pytest.approx(0.05, abs=1e-5))
    assert "home it first. Nothing was moved" in move(plan, "--by", "1mm").err
    assert "not homed" in move(plan, "--measured", "50mm").err


@pytest.mark.parametrize("flags", [["--to", "4mm"], ["--to", "101mm"], ["--by", "-26mm"], ["--to", "5"], []])
def test_what_breaks_the_limits_or_is_unclear_is_refused(short_plan, move, flags):
    refused = move(short_plan("", INSIDE), *flags)
    assert (refused.code > 0, refused.out, "arrived" in refused.err) == (True, "", False)


def test_nothing_moves_unconfirmed(short_plan, cli):
    refused = cli("move", short_plan().where, "--simulate", "--park")
    assert (refused.code, "--yes" in refused.err) == (2, True)


def test_a_trip_in_mid_move_retracts(short_plan, move):
    moved = move(short_plan(BROKEN % "1.5 s", INSIDE), "--to", "5mm")
    assert (moved.code, moved.json["status"], moved.json["s_m"]) == (1, "tripped", pytest.approx(0.098, abs=1e-5))


def test_with_an_interlock_tripped_the_probe_can_come_out_but_not_go_in(short_plan, move):
    plan = short_plan(BROKEN % "0 s", INSIDE)
    assert "only moves away from the target" in move(plan, "--by", "-1mm").err
    assert move(plan, "--park").json["s_m"] == pytest.approx(0.098, abs=1e-5)


@pytest.mark.parametrize("stage", ["zaber", "grbl"])
def test_after_the_zero_is_written_the_same_place_has_the_measured_s(short_plan, move, stage):
    plan = short_plan(stage=stage)
    assert move(plan, "--to", "50mm", "--measured", "48.5mm").json["written"] is False
    assert load_plan(plan.where).text == plan.text
    assert move(plan, "--to", "50mm", "--measured", "48.5mm", "--write").json["s_at_zero_m"] == pytest.approx(0.0985)
    place_m = plan.tables.traverse.stage_map.to_stage(0.05)
    assert load_plan(plan.where).tables.traverse.stage_map.to_s(place_m) == pytest.approx(0.0485)


@pytest.mark.parametrize("shift_mm", [-20, 0, 1])
@pytest.mark.parametrize("name", ["1968", "grbl"])
def test_only_the_values_change_and_the_plan_stays_usable(tmp_path, shift_mm, name):
    path = tmp_path / "plan.toml"
    path.write_bytes(codecs.BOM_UTF8 + f"# Топка\n{example_text(name)}".replace("\n", "\r\n").encode())
    before, plan = path.read_bytes(), load_plan(path)
    new = zero_from_measurement(plan, 0.1, 0.1 + shift_mm / 1e3)
    new.write(path)
    assert (new.problem, load_plan(path).tables.traverse.s_at_zero) == ("", pytest.approx(new.s_at_zero_m))
    lines = [[line.decode() for line in raw.split(b"\r\n")] for raw in (before, path.read_bytes())]
    assert [line.partition("#")[2] for line in lines[0]] == [line.partition("#")[2] for line in lines[1]]
    assert {line.split()[1] for line in difflib.ndiff(*lines) if line[0] == "+"} <= {"s_at_zero", "park"}


def test_a_zero_that_leaves_positions_out_of_reach_says_so_and_an_edited_plan_is_left_alone(short_plan):
    plan = short_plan()
    new = zero_from_measurement(plan, 0.05, 0.06, simulated=True)
    assert ("sequence.positions[1]" in new.problem, '"110 mm" # (SIMULATED stage)' in new.text) == (True, True)
    Path(plan.where).write_text(f"{plan.text}# edited\n", encoding="utf-8")
    with pytest.raises(InputError, match="edited meanwhile"):
        new.write(Path(plan.where))
