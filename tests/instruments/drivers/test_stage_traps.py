"""Stops that must get through, sweeps, homing's true reach, and the firmwares' differences."""

import pytest

from flameprobe.instruments import (
    Context,
    InstrumentError,
    LinkLost,
    PositionUnknown,
    StageFault,
    SweepingStage,
    open_stage,
)
from flameprobe.instruments.drivers.grbl_axis import read_axis
from flameprobe.instruments.roles import homing_reach_m
from flameprobe.physics.errors import InputError


def homed(made):
    made.open().start_home()
    made.wait()
    made.sign = -1 if made.it.identity.driver == "grbl" else 1
    return made


@pytest.fixture(params=["zaber", "grbl"])
def motor(request, bench):
    return homed(bench(request.param, speed="10 mm/s"))


def test_a_stage_whose_replies_are_lost_is_stopped_before_its_port_is_dropped(motor):
    motor.it.start_move(0.29 * motor.sign)
    motor.strike("mute")
    with pytest.raises(LinkLost):
        motor.it.status()
    motor.context.clock.sleep(60)
    assert motor.rig.truth.least_s_m > 0.23


def test_a_stop_goes_out_on_a_port_that_was_dropped_and_says_so(motor):
    motor.it.start_move(0.29 * motor.sign)
    motor.strike("mute")
    motor.strike("disconnect", duration="3.5 s")
    with pytest.raises(LinkLost):
        motor.it.status()
    with pytest.raises(LinkLost, match="A stop was sent, but not confirmed"):
        motor.it.stop()
    motor.context.clock.sleep(60)
    assert motor.rig.truth.least_s_m > 0.26


def test_a_stop_that_could_not_be_sent_says_that(motor):
    motor.it.start_move(0.29 * motor.sign)
    motor.strike("library_error", duration="60 s")
    with pytest.raises(LinkLost, match="No stop could be sent"):
        motor.it.stop()


@pytest.mark.parametrize("fault", [None, "silent", "mute", "disconnect"])
def test_a_braking_zaber_gets_no_second_stop(bench, fault):
    made = homed(bench("zaber", simulation={"stage_acceleration": "5 mm/s^2"}))
    made.it.start_move(0.29)
    made.context.clock.sleep(5)
    if fault:
        made.strike(fault, duration="1 s")
    at_rest_m = made.it.stop().position_m
    assert (made.device.dead_stops, made.rig.truth.s_m) == (0, pytest.approx(0.32 - at_rest_m, abs=1e-6))
    made.say("/1 1 move abs 0\n", wait_s=4)
    made.say("/1 1 stop\n/1 1 stop\n")
    assert made.device.dead_stops == 1


def test_a_zabers_lost_stop_is_repeated(bench):
    made = homed(bench("zaber"))
    made.it.start_move(0.29)
    made.context.clock.sleep(1)
    made.device.receive(b"noise")  # it spoils the next line
    assert made.it.stop().position_m < 0.08


def test_a_grbl_that_reads_no_line_after_a_jog_cancel_can_still_retract(bench):
    made = homed(bench("grbl", retries=0))
    made.device.cancel_sticks = True
    made.it.start_move(-0.2)
    made.context.clock.sleep(2)
    assert made.it.stop().position_m == pytest.approx(made.rig.truth.s_m - 0.32, abs=1e-5)
    made.it.start_move(-0.005)
    assert (made.wait().position_m, [event.kind for event in made.events]) == (-0.005, ["warning"])


def test_a_sweep_keeps_its_speed_and_each_read_back_its_time(motor):
    assert isinstance(motor.it, SweepingStage)
    motor.it.start_sweep(0.1 * motor.sign, 0.002)
    seen = []
    while (back := motor.it.read_back()).moving:
        seen.append(back)
        assert 0 < back.replied_s - back.requested_s < 0.01
        assert back.position_m == pytest.approx(motor.rig.carriage.count_m(back.time_s), abs=1e-5)
        motor.context.clock.sleep(2)
    first, last = seen[1], seen[-2]
    assert abs(last.position_m - first.position_m) / (last.time_s - first.time_s) == pytest.approx(0.002, rel=1e-3)
    with pytest.raises(StageFault, match="cannot sweep at 11 mm/s"):
        motor.it.start_sweep(0.0, 0.011)


@pytest.mark.parametrize(("driver", "stored"), [("grbl", {}), ("zaber", {}), ("zaber", {"version": "6.32"})])
def test_the_way_out_after_a_stopped_sweep_is_at_full_speed(bench, driver, stored):
    made = bench(driver, speed="20 mm/s")
    made.device.stored |= stored
    homed(made).it.start_sweep(0.2 * made.sign, 0.002)
    made.context.clock.sleep(50)
    made.it.stop()
    began_s = made.context.clock.now()
    made.it.start_move(0.002 * made.sign)
    made.wait()
    assert made.context.clock.now() - began_s == pytest.approx(5.2, abs=0.5)


def test_an_old_zaber_sweeps_only_if_its_own_speed_cannot_be_lost(bench):
    unstated, stated = bench("zaber"), bench("zaber", speed="20 mm/s")
    unstated.device.stored["version"] = stated.device.stored["version"] = "6.32"
    with pytest.raises(StageFault, match=r"state its ordinary speed as instruments\.it\.speed"):
        homed(unstated).it.start_sweep(0.1, 0.002)
    homed(stated).it.start_sweep(0.1, 0.002)
    stated.it.close()
    assert stated.device.stored["maxspeed"] == 65536


@pytest.mark.parametrize("is_hal", [False, True])
@pytest.mark.parametrize("origin", [False, True])
@pytest.mark.parametrize("low_end", [0.0, 1.0])
def test_homing_goes_as_far_as_is_said_and_both_ends_of_the_travel_can_be_reached(bench, is_hal, origin, low_end):
    made = bench("grbl", simulation={"stage_start": "50 mm" if origin and low_end else "-50 mm"})
    made.device.is_hal, made.device.options = is_hal, "VZ" if origin else "V"
    made.device.stored |= {27: 5.0, 23: low_end, 22: 9.0 if origin and is_hal else 1.0}
    home_m, switch_m = homing_reach_m(homed(made).it)
    truth = made.rig.truth
    assert (truth.s_m, truth.least_s_m if low_end else truth.greatest_s_m) == pytest.approx(
        (0.32 + home_m, 0.32 + switch_m)
    )
    assert abs(switch_m - home_m) == pytest.approx(0.005)
    for end_m in made.it.travel_m:
        made.it.start_move(end_m)
        assert made.wait().position_m == pytest.approx(end_m)
    assert made.it.identity.model == ("grblHAL" if is_hal else "GRBL")


@pytest.mark.parametrize(
    ("keys", "device", "stored", "said"),
    [
        ({}, {"is_hal": True}, {10: 0.0}, r"\$10=1"),
        ({"home_command": "$HX"}, {"options": "V"}, {}, "error:3; rebuild"),
        ({"home_command": "$HX"}, {"is_hal": True}, {}, r"add 2 to \$22"),
        ({"home_command": "$HY"}, {}, {}, "does not home the axis X"),
        ({"origin_at_home": False}, {"is_hal": True}, {22: 9.0}, "origin_at_home"),
        ({}, {"is_hal": True}, {44: 4.0, 45: 2.0}, "none of its homing cycles"),
        ({}, {}, {110: 0.0}, r"\$110=0.000 cannot work"),
    ],
)
def test_a_setting_that_cannot_work_is_named_and_the_cable_is_not_blamed(bench, keys, device, stored, said):
    made = bench("grbl", **keys)
    vars(made.device).update(device)
    made.device.stored |= stored
    with pytest.raises(InstrumentError, match=said) as raised:
        made.open()
    assert "cable" not in str(raised.value)


def test_a_refused_homing_command_shows_at_once_and_leaves_the_board_usable(bench):
    made = bench("grbl", home_command="$HX")
    made.open()
    made.device.options, began_s = "V", made.context.clock.now()
    made.it.start_home()
    with pytest.raises(PositionUnknown, match=r"refused \$HX with error:3"):
        made.wait()
    assert (made.device.state, made.context.clock.now() - began_s < 2) == ("Alarm", True)


def test_homing_that_ends_elsewhere_is_no_homing(bench):
    made = bench("grbl")
    made.open()
    made.device.options = "VZ"
    made.it.start_home()
    with pytest.raises(PositionUnknown, match="at 0 mm after homing, but its settings put home at -1 mm"):
        made.wait()


def test_fluidnc_is_refused_by_name(scripted):
    traffic = [("\x18", "\r\nGrbl 3.7 [FluidNC v3.7.8 (wifi) '$' for help]\r\n"), ("$G\n", "[GC:G0 G54]\r\nok\r\n")]
    with pytest.raises(InstrumentError, match="FluidNC, which is not supported"):
        scripted("grbl", traffic + [("$I\n", "[VER:3.7 FluidNC v3.7.8:]\r\n[OPT:PHS]\r\nok\r\n")] * 2)


def test_grblhal_is_known_by_its_date_and_may_home_each_axis_at_its_own_speed():
    pairs = "13=0 21=1 22=513 23=0 27=2.000 100=250 110=500 120=10 130=200 190=600 302=192.168.5.1"
    axis = read_axis(
        0, ["[VER:1.1f.20260817:]"], {f"${key}": text for key, text in (p.split("=") for p in pairs.split())}
    )
    assert (axis.firmware, axis.travel_m, axis.seek_speed_m_s) == ("grblHAL", pytest.approx((-0.198, -0.002)), 0.01)


@pytest.mark.parametrize(
    ("unit", "typed", "expected_m"),
    [("mm", "101", 0.101), ("mm", " 100,5 ", 0.1005), ("cm", "10,1", 0.101), ("mm", "10,2 cm", 0.102), ("in", "", 0.1)],
)
def test_the_operator_types_a_bare_number_a_comma_or_nothing(bench, unit, typed, expected_m):
    made, prompts, answers = bench("manual", unit=unit), [], ["0", typed]
    context = Context(made.context.clock, ask=lambda prompt: prompts.append(prompt.text) or answers.pop(0))
    made.it = open_stage("it", made.rig.instruments["it"], context)
    made.it.start_home()
    made.wait()
    made.it.start_move(0.1)
    assert made.wait().position_m == pytest.approx(expected_m)
    assert {"mm": "100 mm", "cm": "10 cm", "in": "3.93701 in"}[unit] in prompts[1]


@pytest.mark.parametrize("typed", ["", "1,000.5", "1.2.3", "1,2,3", "nan", "10 kg", "."])
def test_what_is_no_reading_is_refused(bench, typed):
    with pytest.raises(InputError):
        bench("manual").rig.instruments["it"].reading_m(typed)
