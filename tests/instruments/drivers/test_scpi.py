"""The scpi driver, whose commands come from the plan, and the DAQ6510 example."""

import tomllib
from importlib.resources import files

import pytest

from flameprobe.instruments import Clock, InstrumentError

EXAMPLE = tomllib.loads((files("flameprobe.examples") / "rig-scpi.toml").read_text("utf-8"))
DAQ = {key: value for key, value in EXAMPLE["instruments"]["daq"].items() if key != "driver"}
CHANNELS = {name: keys | {"instrument": "it"} for name, keys in EXAMPLE["channels"].items()}
NO_ERROR = '0,"No error;0;0 0"'


def errors_of(made):
    readings = made.open().read()
    true = {served.channel: served.value for served in made.rig.truth.served}
    return {name: abs(reading.value / true[name] - 1) for name, reading in readings.items()}


def test_every_command_of_the_example_is_understood_and_reads_the_truth(bench):
    made = bench("scpi", CHANNELS, **DAQ)
    assert max(errors_of(made).values()) < 2e-6
    assert made.device.taken_on_trust == set()
    made.strike("open_thermocouple", channel="water")
    assert made.it.read()["water"].flag == "open"


@pytest.mark.parametrize(("left_out", "spoilt"), [("RSEL", "water"), ("VOLT:INP", "radiometer"), ("TYPE B", "gas")])
def test_the_example_needs_its_commands(bench, left_out, spoilt):
    setup = [command for command in DAQ["setup"] if left_out not in command]
    assert errors_of(bench("scpi", CHANNELS, **DAQ | {"setup": setup}))[spoilt] > 5e-4


def test_a_command_that_is_not_modelled_can_still_be_rehearsed(bench):
    made = bench("scpi", CHANNELS, **DAQ | {"setup": [*DAQ["setup"], "VOLT:LINE:SYNC ON, (@110)"]})
    assert max(errors_of(made).values()) < 1e-6
    assert "VOLT:LINE:SYNC ON, (@110)" in made.device.taken_on_trust


def test_pymeasures_daq6510_reads_the_emulator(bench, pymeasure):
    made = bench("scpi", CHANNELS, Clock(50), **DAQ)
    ends = {"read_termination": "\n", "write_termination": "\n"}
    meter = pymeasure("keithley").KeithleyDAQ6510(
        made.rig.instruments["it"].address, visa_library="@py", timeout=10_000, **ends
    )
    try:
        meter.close_channel(104)
        assert meter.voltage == pytest.approx(1.36, rel=0.01)
        assert "DAQ6510" in meter.id
    finally:
        meter.adapter.connection.close()


def connecting(*after):
    identity = ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b")
    said = [identity, ("SYST:ERR?", NO_ERROR), identity, identity, ("*ESR?", "0"), ("*RST", None), ("*CLS", None)]
    return [(f"{command}\n", reply and f"{reply}\n") for command, reply in [*said, ("*OPC?", "1"), *after]]


def test_replies_in_other_meters_forms_and_a_dropped_digit(scripted):
    def reading(first):
        return ("READ?", f"{first}VDC,+12.5SECS,+2.6195000E+01 C,9.9e+37")

    good, clear = reading("-1.2345678E-03"), ("*ESR?", "0")
    traffic = connecting(good, good, good, clear, reading("-1.2345678E-0"), good, clear)
    channels = {"r": {"input": 1}, "t": {"input": 3, "unit": "degC"}, "over": {"input": 4}}
    meter = scripted("scpi-list", traffic, channels, setup=[], address="GPIB0::1::INSTR", visa_library="@py")
    for _ in range(2):
        found = meter.read()
        assert (found["r"].value, found["over"].flag) == (-1.2345678e-3, "overload")
        assert found["t"].value == pytest.approx(299.345)


@pytest.mark.parametrize(
    ("keys", "after", "said"),
    [
        ({"model": "2700"}, None, "is a 'DAQ6510', not a 2700"),
        (
            {"setup": ["FUNK 1"]},
            [("FUNK 1", None), ("SYST:ERR?", '-113,"Undefined header"')],
            "refused FUNK 1 with -113",
        ),
        ({}, [("READ?", None), ("SYST:ERR?", '-113,"Undefined header"')] * 2, "refused READ. with -113"),
        ({}, [("READ?", '"VOLT:DC"')] * 2, "no number in field 1"),
    ],
)
def test_a_plans_mistake_is_named_and_the_cable_is_not_blamed(scripted, keys, after, said):
    keys = {"setup": [], "address": "GPIB0::1::INSTR", "visa_library": "@py"} | keys
    with pytest.raises(InstrumentError, match=said) as raised:
        scripted("scpi-list", connecting(*after or ()), {"r": {}}, **keys)
    assert "cable" not in str(raised.value)
