"""One conformance suite over every stage, and then each one's own traps."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.instruments import Context, InstrumentError, PositionUnknown, Stage, StageFault, open_stage


def homed(made):
    made.open().start_home()
    made.wait()
    made.sign = -1 if made.it.identity.driver == "grbl" else 1
    return made


@pytest.fixture(params=["zaber", "grbl", "manual", "stand-in"])
def stage(request, bench):
    return homed(bench("zaber", wire=False) if request.param == "stand-in" else bench(request.param))


@pytest.fixture(params=["zaber", "grbl"])
def motor(request, bench):
    return homed(bench(request.param))


@pytest.mark.parametrize("driver", ["zaber", "grbl", "manual"])
def test_opening_moves_nothing_and_nothing_moves_unhomed(bench, driver):
    made = bench(driver)
    assert made.open().status() == (False, None)
    with pytest.raises(PositionUnknown):
        made.it.start_move(-0.1 if driver == "grbl" else 0.1)
    assert made.rig.truth.moves == []


def test_a_move_ends_where_it_should_and_only_then(stage):
    assert isinstance(stage.it, Stage)
    stage.it.start_move(0.1 * stage.sign)
    with pytest.raises(StageFault, match="still moving"):
        stage.it.start_move(0.2 * stage.sign)
    assert stage.wait().position_m == pytest.approx(0.1 * stage.sign)
    assert (stage.rig.truth.s_m, stage.rig.truth.moving) == (pytest.approx(0.22), False)
    with pytest.raises(StageFault, match="beyond its"):
        stage.it.start_move(3.0 * stage.sign)


@pytest.mark.parametrize("after_s", [0, 2])
def test_a_stop_holds_even_right_behind_its_move(stage, after_s):
    stage.it.start_move(0.25 * stage.sign)
    stage.context.clock.sleep(after_s)
    assert not stage.it.stop().moving
    stopped_m = stage.rig.truth.s_m
    stage.context.clock.sleep(60)
    assert stage.rig.truth.s_m == stopped_m > 0.2


def test_closing_stops_a_move(stage):
    stage.it.start_move(0.25 * stage.sign)
    stage.it.close()
    stage.it.close()
    stage.context.clock.sleep(60)
    assert stage.rig.truth.s_m > 0.25


@pytest.mark.parametrize("kind", ["late", "partial", "garbled", "silent"])
def test_a_spoilt_reply_never_moves_the_probe_twice(motor, kind):
    for skip in range(6):
        motor.strike(kind, skip=skip, duration="2.5 s")
        motor.it.start_move(motor.sign * 0.02 * (skip + 1))
        motor.wait()
        assert motor.rig.truth.least_s_m == pytest.approx(0.32 - 0.02 * (skip + 1))


@pytest.mark.parametrize("kind", ["stall", "reset"])
def test_a_stall_or_reset_makes_the_position_unknown_until_it_is_homed(motor, kind):
    motor.it.start_move(0.2 * motor.sign)
    motor.context.clock.sleep(2)
    motor.strike(kind)
    with pytest.raises(PositionUnknown):
        motor.wait()
    with pytest.raises(PositionUnknown):
        motor.it.start_move(0.1 * motor.sign)
    motor.it.start_home()
    assert motor.wait().position_m == pytest.approx(motor.it.home_m)


def test_lost_steps_go_unseen_and_homing_mends_them(motor):
    """The limit that the manual states for a stage without an encoder."""
    motor.strike("slip")
    motor.it.start_move(0.2 * motor.sign)
    assert motor.wait().position_m == pytest.approx(0.2 * motor.sign)
    assert motor.rig.truth.s_m == pytest.approx(0.22, abs=1e-3)
    motor.it.start_home()
    motor.wait()
    assert motor.rig.truth.s_m == pytest.approx(0.32, abs=1.1e-3)


@given(junk=st.binary(max_size=30) | st.text("<>|:,.-0123 @okIdleMPos\r\n", max_size=40).map(str.encode))
def test_any_bytes_on_the_line_give_the_position_or_our_own_error(motor, junk):
    motor.device.outbox.extend(junk)
    try:
        status = motor.it.status()
    except InstrumentError:
        return
    assert status.position_m in (None, motor.it.home_m)


def test_zabers_knob_is_noticed(bench):
    made = homed(bench("zaber", checksums=True))
    made.device.stored["comm.alert"] = 1
    made.device.turn_knob(0.05)
    made.context.clock.sleep(0.5)
    with pytest.raises(StageFault, match="without a command"):
        made.it.status()
    assert not made.rig.truth.moving


def test_a_zaber_left_running_is_stopped_on_connection(bench):
    made = bench("zaber", simulation={"stage_homed": True})
    made.say("/1 1 move abs 500000\n", wait_s=0.5)
    assert not made.open().status().moving
    assert made.rig.truth.least_s_m > 0.27


def test_reconnecting_reboots_grbl(bench):
    made = homed(bench("grbl"))
    made.strike("disconnect")
    with pytest.raises(PositionUnknown, match="since its port was opened"):
        made.it.status()


@pytest.mark.parametrize("stored", [{10: 0.0}, {13: 1.0}, {10: 2.0, 13: 1.0}], ids=["WPos", "inches", "both"])
def test_grbls_other_reports(bench, stored):
    made = bench("grbl")
    made.device.stored |= stored
    homed(made).it.start_move(-0.1234)
    assert made.wait().position_m == pytest.approx(-0.1234, abs=6e-6)


def test_grbl_without_homing_is_refused(bench):
    made = bench("grbl")
    made.device.stored[22] = 0.0
    with pytest.raises(InstrumentError, match="homing is off"):
        made.open()


def test_grbls_ok_after_a_failed_homing_is_no_success(bench):
    made = bench("grbl")
    made.device.finds_switch = False
    with pytest.raises(PositionUnknown, match="ALARM:9"):
        homed(made)


def test_grbls_homing_is_stopped_by_a_reset(bench):
    made = bench("grbl", simulation={"stage_start": "-250 mm"})
    made.open().start_home()
    made.context.clock.sleep(1)
    assert made.it.stop() == (False, None)
    assert not made.rig.truth.moving


def test_a_held_grbl_move_is_dropped_and_never_resumed(bench):
    made = homed(bench("grbl"))
    made.say("G53 G1 X-200 F600\n", wait_s=1)
    assert made.it.stop().position_m == pytest.approx(-0.013, abs=2e-3)
    made.say("~", wait_s=60)
    assert made.rig.truth.s_m > 0.3


def test_an_operators_typing_slip_is_asked_again(bench):
    made, answers = bench("manual"), ["2o", "20 mm", "1000 mm", "101 mm"]
    stage = made.it = open_stage(
        "it", made.rig.instruments["it"], Context(made.context.clock, ask=lambda _: answers.pop(0))
    )
    stage.start_home()
    assert made.wait().position_m == 0.02
    stage.start_move(0.1)
    assert (made.wait().position_m, answers) == (0.101, [])
