"""One conformance suite over every meter, and then each one's own traps."""

import math
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.instruments import Clock, Context, InstrumentError, LinkLost, Meter, open_meter
from flameprobe.instruments.links import ports

RADIOMETER = {"role": "radiometer"}
WATER, BODY = ({"role": role, "thermocouple": "K"} for role in ("cooling_water", "radiometer_body"))
REGISTERS = {
    "r": RADIOMETER | {"input": 0, "format": "float32", "unit": "mV"},
    "t": {"role": "cooling_water", "input": 2, "scale": 0.1, "unit": "degC"},
    "b": {"role": "radiometer_body", "input": 3, "scale": 0.1, "unit": "degC"},
}
METERS = {
    "keithley-2182a": {"r": RADIOMETER, "t": WATER | {"input": 2, "as_millivolts": True, "cold_junction": "0degC"}},
    "keysight-34970a": {"r": RADIOMETER | {"input": 110}, "t": WATER | {"input": 102}, "b": BODY | {"input": 101}},
    "keysight-34401a": {"r": RADIOMETER},
    "adam-4018": {"t": WATER | {"input": 3}, "b": BODY | {"input": 0}},
    "modbus-tcp": REGISTERS,
    "modbus-rtu": REGISTERS,
    "scpi-list": {"r": RADIOMETER | {"input": 3}, "t": WATER | {"input": 1, "unit": "degF"}},
    "scpi-daq6510": {"r": RADIOMETER | {"input": 110}, "t": WATER | {"input": 102, "unit": "degC"}},
}
LATER_KINDS = ("mute", "library_error", "exception_reply")
FEWER_DIGITS = {"modbus": 1e-7, "scpi": 1e-6}
NOTHING_TO_SET_UP = ("adam-4018", "modbus")


@pytest.fixture(params=METERS)
def meter(request, bench):
    made = bench(request.param, METERS[request.param])
    made.open()
    return made


def assert_as_served(made, readings):
    """Each value is one that its own channel gave between the request and the reply."""
    for name, reading in readings.items():
        served = made.rig.truth.served
        fresh = [s.value for s in served if s.channel == name and reading.requested_s <= s.time_s <= reading.replied_s]
        rel = FEWER_DIGITS.get(made.it.identity.driver, 1e-8)
        assert fresh[-1] == pytest.approx(reading.value, rel=rel, abs=0.051 * (name != "r"))


def test_readings_are_fresh_unfiltered_and_under_their_own_names(meter):
    assert isinstance(meter.it, Meter)
    assert meter.it.identity.model
    for _ in range(4):
        assert_as_served(meter, meter.it.read())


@pytest.mark.parametrize("kind", ["late", "partial", "garbled", "silent", "disconnect", "stall", "reset", *LATER_KINDS])
def test_a_fault_is_retried_and_nothing_is_misfiled(meter, kind):
    for skip in range(4):
        meter.strike(kind, skip=skip, duration="0.5 s" if kind in ("disconnect", "library_error") else "3.5 s")
        for _ in range(4):
            assert_as_served(meter, meter.it.read())
    expected = "power cycle" if kind == "reset" else "retry"
    unseen = kind == "reset" and meter.it.identity.driver in NOTHING_TO_SET_UP
    assert unseen or expected in {event.kind for event in meter.events}


def test_retries_are_bounded_and_the_link_comes_back(meter):
    meter.strike("disconnect", duration="60 s")
    with pytest.raises(LinkLost, match=r"it: no usable answer .* in 4 tries"):
        meter.it.read()
    meter.context.clock.sleep(60)
    assert_as_served(meter, meter.it.read())


def test_a_port_has_one_owner_until_it_is_closed(meter):
    with pytest.raises(InstrumentError, match="in use"):
        meter.rig.open_meter("it", meter.context)
    meter.it.close()
    meter.it.close()
    meter.say("READ?\n#01", wait_s=0)  # what an aborted run leaves behind
    assert_as_served(meter, meter.open().read())


def test_threads_do_not_cross_exchanges(meter):
    with ThreadPoolExecutor(3) as pool:
        for readings in list(pool.map(lambda _: meter.it.read(), range(12))):
            assert_as_served(meter, readings)


def test_ctrl_c_in_a_read_leaves_the_link_usable(meter, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    meter.it.read()
    meter.context.clock.sleep(1)
    with monkeypatch.context() as patch:
        patch.setattr(meter.it._link.port, "read", interrupt)
        with pytest.raises(KeyboardInterrupt):
            meter.it.read()
    meter.context.clock.sleep(1)
    assert_as_served(meter, meter.it.read())


@given(junk=st.binary(max_size=30) | st.text("+-.0123456789E,>!\r\n", max_size=30).map(str.encode))
def test_any_bytes_on_the_line_give_a_reading_or_our_own_error(meter, junk):
    meter.device.outbox.extend(junk)
    try:
        readings = meter.it.read()
    except InstrumentError:
        return
    assert all(math.isfinite(reading.value) != bool(reading.flag) for reading in readings.values())


@pytest.mark.parametrize("driver", METERS)
def test_a_late_reply_over_a_real_time_socket(bench, driver):
    made = bench(driver, METERS[driver], Clock(20), timeout="0.3 s", retries=6)
    made.open()
    made.strike("late", duration="30 s" if driver != "keithley-2182a" else "33 s")
    for _ in range(2):
        assert_as_served(made, made.it.read())


def test_a_reply_that_comes_only_at_the_timeout_is_noticed(bench):
    made = bench("keysight-34970a", METERS["keysight-34970a"])
    made.open()
    made.strike("late", duration="1.9 s")
    reading = made.it.read()["r"]
    assert reading.replied_s - reading.requested_s > 1.9
    assert [event.kind for event in made.events] == ["slow read"]


@pytest.mark.parametrize("driver", ["keysight-34970a", "adam-4018"])
def test_an_open_thermocouple_is_a_flag(bench, driver):
    made = bench(driver, METERS[driver])
    made.strike("open_thermocouple", channel="t")
    readings = made.open().read()
    assert (readings["t"].flag, readings["b"].flag, math.isnan(readings["t"].value)) == ("open", "", True)


@pytest.mark.parametrize(("driver", "keys"), [("keithley-2182a", {}), ("adam-4018", {"model": "7018"})])
def test_an_input_that_cannot_see_an_open_wire_is_warned_of(bench, driver, keys):
    made = bench(driver, METERS[driver], **keys)
    made.open()
    assert "cannot be detected" in made.events[0].message


@pytest.mark.parametrize(("driver", "number"), [(name, 101 if "970" in name else 1) for name in list(METERS)[:4]])
def test_an_overload_is_a_flag(bench, driver, number):
    keys = {"model": "4018"} if driver == "adam-4018" else {}
    made = bench(driver, {"flow": {"role": "cooling_flow", "input": number, "range": "10 mV"}}, **keys)
    assert made.open().read()["flow"].flag == "overload"


@pytest.mark.parametrize("letter", "BSRKN")
def test_millivolts_are_compensated_with_another_channel(bench, letter):
    gas = {"role": "gas", "input": 101, "thermocouple": letter, "as_millivolts": True, "cold_junction": "block"}
    made = bench("keysight-34970a", {"gas": gas, "block": {"input": 102, "thermocouple": "T"}})
    meter = made.open()
    assert np.mean([meter.read()["gas"].value for _ in range(10)]) == pytest.approx(1506, abs=1.5)


def test_the_wrong_meter_is_refused(bench):
    made = bench("keysight-34401a", METERS["keysight-34401a"])
    made.device.IDENTITY = "Keysight Technologies,34465A,MY1,A.01"
    with pytest.raises(InstrumentError, match="is a '34465A'"):
        made.open()


def test_connecting_has_a_deadline(bench, monkeypatch):
    settings, hang = bench("adam-4018", METERS["adam-4018"], connect_timeout="0.05 s", retries=0).rig, threading.Event()

    def never(*_):
        hang.wait()
        raise OSError

    monkeypatch.setattr(ports.SerialPort, "__init__", never)
    with pytest.raises(LinkLost, match="connecting took more"):
        open_meter("it", settings.instruments["it"], settings._channels, Context())
    hang.set()


def test_a_closed_port_is_named(bench):
    rig = bench("keithley-2182a", METERS["keithley-2182a"], retries=0).rig
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"TCPIP0::127.0.0.1::{unheard.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkLost, match=address):
            open_meter("it", rig.instruments["it"].model_copy(update={"address": address}), rig._channels, Context())


def test_the_34401as_local_key_and_rear_terminals(bench):
    made = bench("keysight-34401a", METERS["keysight-34401a"])
    made.device.terminals = "REAR"
    made.open()
    made.device.remote = False
    assert_as_served(made, made.it.read())
    assert [event.kind for event in made.events] == ["warning", "retry"]


def test_adam_with_checksums_and_an_echoing_adapter(bench):
    made = bench("adam-4018", METERS["adam-4018"], checksum=True, module=0x2A)
    made.device.echoes = True
    assert_as_served(made, made.open().read())


@pytest.mark.parametrize(
    ("change", "named"), [({"data_format": 2}, "engineering"), ({"codes": {0: "0E", 3: "0F"}}, "type code 0E")]
)
def test_an_adam_that_is_set_up_otherwise_is_refused(bench, change, named):
    made = bench("adam-4018", METERS["adam-4018"])
    vars(made.device).update(change)
    with pytest.raises(InstrumentError, match=named):
        made.open()


def test_type_b_in_a_cold_furnace_is_under_range(bench):
    made = bench("adam-4018", {"gas": {"role": "gas", "thermocouple": "B"}}, simulation={"temperature": "600 K"})
    assert made.open().read()["gas"].flag == "under range"
