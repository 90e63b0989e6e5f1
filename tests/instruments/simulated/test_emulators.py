"""The emulators have the traps that the drivers must avoid, and the furnace has the right physics."""

import numpy as np
import pytest

from flameprobe.instruments import Clock
from flameprobe.instruments.simulated import Simulation
from flameprobe.instruments.simulated.furnace import Furnace, Sight
from flameprobe.instruments.tables import parse_table
from flameprobe.physics import wsgg
from flameprobe.physics.constants import SIGMA

RADIOMETER = {"r": {"role": "radiometer"}}


def test_pymeasures_keithley2182_works_on_the_emulator(bench, pymeasure):
    made = bench("keithley-2182a", RADIOMETER, Clock(50))
    meter = pymeasure("keithley").Keithley2182(
        made.rig.instruments["it"].address, visa_library="@py", write_termination="\n"
    )
    try:
        meter.reset()
        meter.ch_1.setup_voltage(nplc=1)
        assert "2182A" in meter.id
        assert (meter.voltage_nplc, meter.active_channel, meter.check_errors()) == (1, 1, [])
        assert meter.voltage == pytest.approx(made.rig.truth.served[-1].value, rel=1e-8)
    finally:
        meter.adapter.connection.close()


def test_keithleys_power_on_state(bench):
    made = bench("keithley-2182a", RADIOMETER)
    first, second, stale, error, _ = made.say(":READ?\n:READ?\n:FETC?\nSYST:ERR?\n").split("\r")
    assert float(second) == pytest.approx(np.mean([served.value for served in made.rig.truth.served]))
    assert first != second == stale
    assert error.startswith("-213")
    assert made.say("*CLS;:VOLTA:NPLC?\n:SYSTem:ERRor?;ERR?\n") == '-113,"Undefined header"\r0,"No error"\r'


def test_each_conf_replaces_the_scanners_list_and_an_open_wire_looks_real(bench):
    made = bench("keysight-34970a", {"r": {"input": 105}, "t": {"input": 101, "role": "gas", "thermocouple": "K"}})
    assert made.say("READ?\nSYST:ERR?\n").startswith("-213")
    made.strike("open_thermocouple", channel="t")
    set_up = "ABOR\nFORM:READ:CHAN ON\nCONF:VOLT:DC 0.1,(@105)\nCONF:TEMP TC,K,(@101)\n"
    assert 20 < float(made.say(f"{set_up}READ?\n")) < 200
    fields = (
        made.say("TEMP:TRAN:TC:CHEC ON,(@101)\nROUT:SCAN (@105,101)\nFORM:READ:CHAN ON\nREAD?\n").strip().split(",")
    )
    assert (fields[0], fields[1::2]) == ("+9.90000000E+37", ["101", "105"])


def test_the_34401a_is_silent_in_local_and_loads_the_thermopile(bench):
    made = bench("keysight-34401a", RADIOMETER)
    assert made.say("READ?\nSYST:ERR?\n").startswith("+550")
    volts = float(made.say("SYST:REM\nINP:IMP:AUTO ON\nCONF:VOLT:DC 0.1\nREAD?\n"))
    assert volts / made.rig.truth.served[-1].value == pytest.approx(0.999, abs=1e-5)
    assert made.say("TRIG:SOUR BUS\nREAD?\n*OPC?\n", wait_s=600) == ""
    assert made.say("\x03*OPC?\n") == "1\r\n"


def test_zabers_published_vectors(bench):
    made = bench("zaber")
    assert made.say("/1 1 move abs 20000\n") == "@01 1 RJ IDLE WR BADDATA\r\n"
    assert made.say("/1 1 03 home:33\n") == ""
    assert made.say("/1 1 03 home:32\n") == "@01 1 03 OK BUSY WR 0\r\n"
    made.say("/1 1 move rel 500\n")
    made.say("/1 1 move rel 500\n/1 0 set comm.checksum 1\n")
    assert made.say("/1 1 13 get pos:28\n") == "@01 1 13 OK IDLE -- 1000:77\r\n"


def test_a_jog_cancel_overtakes_its_jog_and_cr_lf_is_two_lines(bench):
    made = bench("grbl")
    assert "Grbl 1.1h" in made.say("")
    assert made.say("$J=G53 X-5 F600\n") == "error:8\r\n"
    assert made.say("$H\r\n", wait_s=5) == "ok\r\nok\r\n"
    assert made.say("$J=G21 G90 G53 X-100 F600\n\x85?", wait_s=20).startswith("<Idle|MPos:-1.000")
    assert made.rig.truth.s_m == pytest.approx(0.22)


def furnace(**table):
    return Furnace(parse_table(Simulation, table, "simulation"), 0.75)


def test_the_furnace_agrees_with_the_closed_form(grey):
    made = furnace(target_reflectance="5 %")
    expected = grey.q(behind_W_m2=SIGMA * (0.95 * 300**4 + 0.05 * 1200**4))
    assert np.interp(grey.S_M, made.s_m, made.arriving(Sight())) == pytest.approx(expected, rel=1e-4)


def test_a_sooty_real_gas_with_a_cold_nose_agrees_with_the_cell_by_cell_transport():
    made = furnace(medium="real-gas", gas_model="wsgg", soot="0.3 ppm", cold_layer="0 mm", probe_cold_layer="30 mm")
    kelvin = 300 + 1206 * np.sin(np.pi / 2 * np.minimum(np.arange(749.5, 0, -1) / 30, 1))
    gas = (kelvin, 0.0622 * 98066.5, 0.1101 * 98066.5)
    expected = wsgg.transport_W_m2(np.full(750, 1e-3), *gas, wall_K=300.0, soot_volume_fraction=3e-7)[-1]
    assert made.arriving(Sight())[-1] == pytest.approx(expected, rel=4e-3)


def test_the_thermopile_lags_and_drifts(bench):
    quiet = {"lag": "4 s", "noise": "0 V", "flicker": "0 %", "offset": "5 uV", "drift": "1 uV/s"}
    made = bench("keithley-2182a", RADIOMETER, simulation=quiet, wire=False)
    made.rig.look_at("zero")
    times, volts = [], []
    for _ in range(2):
        made.context.clock.sleep(3)
        reading = made.open().read()["r"]
        times.append((reading.requested_s + reading.replied_s) / 2)
        volts.append(reading.value - 5e-6 - 1e-6 * times[-1])
    assert volts[1] / volts[0] == pytest.approx(np.exp((times[0] - times[1]) / 4))
