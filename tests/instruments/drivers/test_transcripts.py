"""Each driver's exact traffic, against replies in the forms that the manuals give. No emulator is involved."""

import math

import pytest

from flameprobe.instruments.drivers.zaber import checksum

PY = {"visa_library": "@py"}


def connect(identity, end, *first):
    asked = [("*IDN?", identity), ("SYST:ERR?", '+0,"No error"'), *[("*IDN?", identity)] * 2, ("*ESR?", "+128")]
    return lines([*asked, *first, ("*RST", None), ("*CLS", None), ("*OPC?", "1")], end)


def lines(exchanges, end, sent_end="\n"):
    return [(command + sent_end, reply and reply + end) for command, reply in exchanges]


def checked(commands, end):
    return lines([pair for command in commands for pair in ((command, None), ("SYST:ERR?", '+0,"No error"'))], end)


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n", "\n\r"])
def test_keithley_2182a(scripted, end):
    set_up = [":INIT:CONT OFF", ":ABOR", ":SENS:FUNC 'VOLT'", ":SENS:VOLT:NPLC 5", ":SENS:CHAN 1"]
    set_up += [f":SENS:VOLT:CHAN1:{words}" for words in ("RANG 0.01", "LPAS OFF", "DFIL:STAT OFF", "REF:STAT 0")]
    set_up += [":SYST:AZER:STAT 1", ":FORM:ELEM READ", ":TRIG:SOUR IMM", ":TRIG:COUN 1"]
    reads = [pair for text in ("+1.08673749E-07", "+9.9E37", "+9.91E37") for pair in ((":READ?", text), ("*ESR?", "0"))]
    traffic = connect("KEITHLEY INSTRUMENTS INC.,MODEL 2182A,1234567,C02  /A02", end) + checked(set_up, end)
    traffic += lines([(":SYST:LFR?", "50"), *reads], end)
    meter = scripted("keithley-2182a", traffic, {"r": {"range": "5 mV"}}, **PY)
    good, over, none = (meter.read()["r"] for _ in range(3))
    assert (good.value, over.flag, none.flag, meter.identity.serial) == (
        1.08673749e-7,
        "overload",
        "no data",
        "1234567",
    )
    assert math.isnan(over.value)


def test_34970a_is_told_its_scan_list_last_and_read_by_label(scripted):
    end, card = "\r\n", ("SYST:CTYP? 100", "HEWLETT-PACKARD,34901A,0,2.3")
    set_up = ["CONF:VOLT:DC 0.1,(@103)", "VOLT:DC:NPLC 1,(@103)", "INP:IMP:AUTO ON,(@103)", "ZERO:AUTO ON,(@103)"]
    set_up += ["CONF:TEMP TC,K,(@101)", "TEMP:NPLC 1,(@101)", "UNIT:TEMP C,(@101)"]
    set_up += ["TEMP:TRAN:TC:RJUN:TYPE INT,(@101)", "TEMP:TRAN:TC:CHEC ON,(@101)"]
    set_up += ["ROUT:SCAN (@101,103)", "FORM:READ:CHAN ON", "TRIG:SOUR IMM", "TRIG:COUN 1"]
    reads = [("READ?", "+2.61950000E+01,101,+1.23450000E-03,103"), ("*ESR?", "+0")]
    reads += [("READ?", "+9.90000000E+37,101,+1.23450000E-03,103"), ("*ESR?", "+8")]
    traffic = [("\x03", None), *connect("HEWLETT-PACKARD,34970A,0,13-2-2", end, ("ABOR", None))]
    traffic += lines([card, card], end) + checked(set_up, end) + lines(reads, end)
    channels = {"r": {"input": 103, "range": "0.1 V"}, "t": {"input": 101, "thermocouple": "K"}}
    meter = scripted("keysight-34970a", traffic, channels, **PY)
    assert {name: reading.value for name, reading in meter.read().items()} == pytest.approx(
        {"r": 1.2345e-3, "t": 299.345}
    )
    assert meter.read()["t"].flag == "open"


def test_34401a_goes_remote_first_and_sets_its_impedance_last(scripted):
    end = "\r\n"
    set_up = ["CONF:VOLT:DC 0.1", "VOLT:DC:NPLC 10", "ZERO:AUTO ON", "TRIG:SOUR IMM", "SAMP:COUN 1", "INP:IMP:AUTO ON"]
    traffic = [("\x03", None), ("SYST:REM\n", None), *connect("HEWLETT-PACKARD,34401A,0,11-5-2", end)]
    reads = [("ROUT:TERM?", "FRON"), ("READ?", "+1.00010310E-03"), ("*ESR?", "+0"), ("SYST:LOC", None)]
    meter = scripted(
        "keysight-34401a", traffic + checked(set_up, end) + lines(reads, end), {"r": {"range": "0.1 V"}}, **PY
    )
    assert meter.read()["r"].value == 1.0001031e-3


def test_adam_4018_never_reads_a_range_flag_as_a_number(scripted):
    name, configuration = ("$01M", "!014018"), ("$012", "!010F0600")
    settings = [pair for pair in (name, configuration, ("$016", "!01FF"), ("$01F", "!01A1.0")) for _ in range(2)]
    reads = [("#010", text) for text in (">+0812.4", ">-0000", ">+9999", ">-9999.9", "#010\r>+0000.0")]
    traffic = lines([name, configuration, *settings, *reads], "\r", "\r")
    meter = scripted("adam-4018", traffic, {"t": {"input": 0, "thermocouple": "K"}}, model="4018")
    found = [meter.read()["t"] for _ in reads]
    assert [reading.flag for reading in found] == ["", "under range", "overload", "under range", ""]
    assert (found[0].value, found[-1].value) == pytest.approx((1085.55, 273.15))


def test_zaber_skips_alerts_and_earlier_replies(scripted):
    gets = [(0, "deviceid", 50081), (0, "system.serial", 7), (1, "limit.min", 0), (1, "limit.max", 600000)]
    gets += [(1, "maxspeed", 65536), (1, "accel", 205), (1, "resolution", 64), (0, "version", "7.38")]
    exchanges = [(axis, f"get {name}", f"IDLE -- {value}") for axis, name, value in gets for _ in range(2)]
    exchanges += [(1, "get pos", "IDLE -- 1000")] * 5 + [(1, "move abs 20000", "BUSY -- 0")]
    exchanges += [(1, "get pos", "BUSY -- 9000"), (1, "get pos", "IDLE -- 20000")]
    noise = "!01 1 IDLE --\r\n#01 0 a remark\r\n@01 1 98 OK IDLE -- 5\r\n"
    traffic = [
        (f"/{message}:{checksum(message)}\n", f"{noise}@01 {axis} {number:02d} OK {reply}\r\n")
        for number, (axis, words, reply) in enumerate(exchanges, 1)
        for message in [f"1 {axis} {number:02d} {words}"]
    ]
    stage = scripted("zaber", traffic)
    stage.start_move(0.01)
    assert [stage.status(), stage.status()] == [(True, pytest.approx(0.0045)), (False, pytest.approx(0.01))]
    assert stage.travel_m == pytest.approx((0, 0.3))


def test_grbl_is_not_taken_to_have_arrived_while_idle_at_the_old_place(scripted):
    stored = "".join(
        f"${pair}\r\n" for pair in ["13=0", "22=1", "23=0", "25=500", "27=1", "100=250", "110=500", "120=10", "130=200"]
    )
    home, there = (
        "<Idle|MPos:-1.000,0.000,0.000|FS:0,0>\r\n",
        "<Idle|WPos:5.000,0.000,0.000|WCO:-30.900,0.000,0.000>\r\n",
    )
    traffic = [("\x18", "\r\nGrbl 1.1h ['$' for help]\r\n"), ("$G\n", "[GC:G0 G54 G17 G21 G90]\r\nok\r\n")]
    traffic += [("$I\n", "[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n")] * 2 + [("$$\n", f"{stored}ok\r\n")] * 2
    traffic += [("?", "<Alarm|MPos:0.000,0.000,0.000|FS:0,0>\r\n")] * 2 + [("$H\n", "ok\r\n"), *[("?", home)] * 5]
    traffic += [("$J=G21 G90 G53 X-25.9000 F480.0\n", "ok\r\n"), ("?", home), ("?", there)]
    stage = scripted("grbl", traffic)
    stage.start_home()
    assert stage.status() == (False, -0.001)
    stage.start_move(-0.0259)
    assert [stage.status(), stage.status()] == [(True, -0.001), (False, pytest.approx(-0.0259))]
