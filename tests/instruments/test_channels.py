"""Channels in any unit: what a plan may say, and what a meter's number then becomes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.instruments import Channel, Clock, check_rig, parse_instrument
from flameprobe.instruments.registry import check_new_rig
from flameprobe.instruments.signals import Raw, converted
from flameprobe.instruments.tables import parse_table
from flameprobe.physics.errors import InputError

LOOP = [["4 mA", "0 L/min"], ["20 mA", "32 L/min"]]
FLOW = {"role": "cooling_flow", "table": LOOP, "shunt": "250 ohm"}
THERMISTOR = [1.129241e-3, 2.341077e-4, 8.775468e-8]
GPIB = {"address": "GPIB0::1::INSTR"}
SCANNER, NANOVOLTMETER = GPIB | {"driver": "keysight-34970a"}, GPIB | {"driver": "keithley-2182a"}
PLC, ADAM = {"driver": "modbus", "address": "tcp://127.0.0.1"}, {"driver": "adam-4018", "address": "COM1"}


def channel(**keys):
    return parse_table(Channel, {"instrument": "it", **keys}, "channels.x")


@pytest.mark.parametrize(
    ("keys", "number", "value", "unit"),
    [
        (FLOW, 3.0, 16.0, "L/min"),
        (FLOW, 0.9, -0.8, "L/min"),
        ({"table": LOOP}, 0.02, 32.0, "L/min"),
        ({"table": LOOP, "scale": 0.001, "unit": "mA"}, 12000, 16.0, "L/min"),
        ({"table": [["10 V", "0 rpm"], ["2 V", "500 rpm"], ["0 V", "900 rpm"]]}, 1.0, 700.0, "rpm"),
        ({"table": [[0, "32 degF"], [27648, "212 degF"]], "role": "cooling_water"}, 13824, 323.15, "K"),
        ({"table": [["0 V", "0 %"], ["10 V", "20 %"]], "role": "co2_dry"}, 5.0, 0.1, "1"),
        ({"scale": 100, "unit": "ppm", "role": "co_dry"}, 2.5, 250e-6, "1"),
        ({"scale": 0.5, "offset": 1010.0, "unit": "mbar", "role": "pressure"}, 4.0, 101200.0, "Pa"),
        ({"scale": 0.001, "role": "radiometer"}, 2.0, 2e-3, "V"),
        ({"rtd": "Pt100", "lead_resistance": "0.4 ohm"}, 138.9055, 373.15, "K"),
        ({"rtd": "Pt1000", "scale": 10, "unit": "kohm"}, 0.1385055, 373.15, "K"),
        ({"thermistor": THERMISTOR}, 1e4, 298.15, "K"),
    ],
)
def test_a_number_becomes_its_value(keys, number, value, unit):
    given_channel = channel(**keys)
    assert (converted(given_channel, Raw(number)), given_channel.unit) == ((pytest.approx(value, rel=1e-5), ""), unit)


@pytest.mark.parametrize(
    ("keys", "number", "flag"),
    [
        (FLOW, 0.8999, "open"),
        (FLOW, -0.01, "open"),
        (FLOW, 5.13, "overload"),
        ({"table": [["0 mA", "0 bar"], ["20 mA", "6 bar"]]}, 0.001, ""),
        ({"table": [["1 V", "0 bar"], ["5 V", "6 bar"]]}, 0.0, "under range"),
        ({"rtd": "Pt100"}, 0.3, "under range"),
        ({"rtd": "Pt100"}, 1097.0, "open"),
        ({"thermistor": THERMISTOR}, 5e7, "open"),
        ({"scale": 0.1, "unit": "degC"}, -9999, "under range"),
        ({"scale": 1, "unit": "%", "role": "o2_dry"}, 209.0, "overload"),
    ],
)
def test_a_signal_that_no_working_sensor_gives_is_a_flag(keys, number, flag):
    assert converted(channel(**keys), Raw(number)).flag == flag


@given(st.floats(), st.sampled_from([FLOW, {"rtd": "Pt100"}, {"thermistor": THERMISTOR}, {"scale": 1e9, "unit": "K"}]))
def test_any_number_gives_a_value_or_a_flag(number, keys):
    value, flag = converted(channel(**keys), Raw(number))
    assert (abs(value) < 1e5) != bool(flag)


@pytest.mark.parametrize(
    ("instrument", "keys", "said"),
    [
        (SCANNER, {"table": [["0 L/min", "4 mA"], ["9 L/min", "20 mA"]]}, "starts with the signal"),
        (SCANNER, {"table": [["4 mA", "0 L/min"], ["10 V", "9 L/min"]]}, "cannot be converted"),
        (SCANNER, {"table": [["0 V", "0 bar"], ["1 V", "2 bar"], ["2 V", "1 bar"]]}, "keep rising"),
        (SCANNER, {"table": [["0 V", "0 bar"], ["0 V", "2 bar"]]}, "same signal"),
        (SCANNER, {"table": [["0 V", "-1e308 rpm"], ["1 V", "1e308 rpm"]]}, "larger than"),
        (SCANNER, {"thermistor": [10**400, 1, 1]}, "powers of ten"),
        (SCANNER, {"table": [[4, "0 bar"], [20, "2 bar"]]}, "need their unit"),
        (SCANNER, {"table": LOOP}, "only the inputs 21 and 22"),
        (SCANNER, {"table": LOOP, "unit": "L/min"}, "carry their own unit"),
        (SCANNER, {"unit": "mV"}, "this meter gives volts"),
        (SCANNER, {"unit": "=cmd()", "scale": 1}, "is not a unit"),
        (SCANNER, {"unit": "bar", "scale": 0}, "must not be zero"),
        (SCANNER, {"thermocouple": "K", "unit": "degC", "scale": 1}, "as it is"),
        (SCANNER, {"thermocouple": "K", "rtd": "Pt100"}, "exclude each other"),
        (SCANNER, {"rtd": "Pt100", "input": 115}, "first ten"),
        (SCANNER, {"thermistor": [1.129, 2.341, 8.775]}, "powers of ten"),
        (SCANNER, {"role": "pressure"}, "absolute pressure"),
        (SCANNER, {"role": "radiometer", "rtd": "Pt100"}, "read in volts"),
        (SCANNER, {"format": "int16"}, "modbus driver"),
        (SCANNER, {"range": "1e-300 V"}, "too small"),
        (NANOVOLTMETER, {"rtd": "Pt100", "input": 1}, "does not measure resistance"),
        (NANOVOLTMETER, {"table": LOOP, "input": 1}, "shunt"),
        (ADAM | {"model": "4018"}, {"input": 0, "table": [["0 V", "0 bar"], ["10 V", "2 bar"]]}, "2.5 V"),
        (PLC, {"thermocouple": "K"}, 'unit = "degC"'),
        (PLC, {"table": LOOP}, 'unit = "mA"'),
        (PLC, {"input": 400001}, "on the wire"),
        (PLC, {"word_order": "low first"}, "32 or 64"),
        (PLC | {"baud": 9600}, {}, "only a serial line"),
        (PLC | {"address": "tcp://127.0.0.1:70000"}, {}, "is not like"),
        (PLC | {"address": "COM1", "device": 0}, {}, "1 to 247"),
        (GPIB | {"driver": "scpi"}, {}, "needs a query"),
        (GPIB | {"driver": "scpi", "query": "READ?\n*RST"}, {}, "one line"),
        (GPIB | {"driver": "scpi", "query": "READ?", "setup": ["*OPC?"]}, {}, "nobody would read"),
        (GPIB | {"driver": "scpi", "query": "READ?", "nplc": 5}, {}, "write the command there"),
    ],
)
def test_a_channel_that_cannot_work_is_refused_with_its_cause(instrument, keys, said):
    with pytest.raises(InputError, match=said):
        check_rig({"it": parse_instrument(instrument, "it")}, {"x": channel(**{"input": 101} | keys)})


@pytest.mark.parametrize(
    ("instrument", "first", "second"),
    [(SCANNER, {"input": 102, "rtd": "Pt100"}, 112), (PLC, {"input": 4, "format": "float32"}, 5)],
)
def test_sense_leads_and_second_registers_are_taken(instrument, first, second):
    with pytest.raises(InputError, match=f"{second} .*already taken by a"):
        check_rig({"it": parse_instrument(instrument, "it")}, {"a": channel(**first), "b": channel(input=second)})


def test_volts_on_an_adam_4018_plus_are_refused_in_a_new_plan_only():
    rig = ({"it": parse_instrument(ADAM, "it")}, {"x": channel(input=0)})
    check_rig(*rig)
    with pytest.raises(InputError, match=r"plan\.toml: channels\.x: .* no voltage range"):
        check_new_rig(*rig, "plan.toml")


@pytest.mark.parametrize("driver", [{"driver": "grbl"}, {"driver": "zaber", "microstep": "0.5 um"}])
@pytest.mark.parametrize(
    "keys", [{"speed": "1e-300 m/s"}, {"speed": "1 um/s"}, {"speed": "500 m/s"}, {"timeout": "1e-9 s"}]
)
def test_an_absurd_speed_or_wait_is_refused(driver, keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        parse_instrument({"address": "COM1"} | driver | keys, "stage")


@pytest.mark.parametrize("speed", [1e-300, 1e300, float("nan")])
def test_so_is_an_absurd_clock(speed):
    with pytest.raises(InputError):
        Clock(speed)


@pytest.mark.parametrize(
    ("driver", "keys"),
    [
        ("keysight-34970a", FLOW | {"input": 101}),
        ("keysight-34970a", {"table": LOOP, "input": 121}),
        ("keysight-34970a", {"rtd": "Pt1000", "input": 101}),
        ("keysight-34970a", {"thermistor": THERMISTOR, "input": 115}),
        ("keysight-34401a", {"rtd": "Pt100", "lead_resistance": "2 ohm"}),
        ("keysight-34401a", {"table": LOOP}),
        ("keithley-2182a", FLOW),
        ("adam-4018", {"table": LOOP}),
        ("modbus-rtu", {"table": LOOP, "input": 0, "unit": "uA"}),
        ("scpi-list", {"rtd": "Pt100", "unit": "ohm"}),
    ],
)
def test_each_meter_reads_its_sensors_and_sees_their_wires_cut(bench, driver, keys):
    made = bench(driver, {"x": keys})
    assert made.open().read()["x"].value == pytest.approx(made.rig.truth.served[-1].value, rel=2e-4)
    made.strike("broken_loop", channel="x")
    assert made.it.read()["x"].flag == "open"


def test_a_pt100_can_be_a_thermocouples_cold_junction(bench):
    gas = {"role": "gas", "input": 101, "thermocouple": "S", "as_millivolts": True, "cold_junction": "block"}
    made = bench("keysight-34970a", {"gas": gas, "block": {"input": 102, "rtd": "Pt100"}})
    assert made.open().read()["gas"].value == pytest.approx(1506, abs=4)
