"""The drivers on a real serial line (a pseudo-terminal), and on libraries that fail in their own ways."""

import contextlib
import gc
import os
import select
import socket
import sys
import threading

import pytest
import pyvisa
import serial
from pyvisa_py.protocols.rpc import RPCError

from flameprobe.instruments import Clock, Context, InstrumentError, LinkLost, open_meter
from flameprobe.instruments.links import ports

RADIOMETER = {"r": {"role": "radiometer"}}
ON_A_LINE = {
    "keithley-2182a": (RADIOMETER, {"address": "ASRL1::INSTR"}),
    "keysight-34401a": (RADIOMETER, {}),
    "keysight-34970a": ({"r": {"role": "radiometer", "input": 101}}, {}),
    "scpi-list": (RADIOMETER, {}),
    "adam-4018": (RADIOMETER, {"model": "4018"}),
    "modbus-rtu": ({"r": {"role": "radiometer", "input": 0, "format": "float32"}}, {"framing": "8N2"}),
}
needs_a_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@contextlib.contextmanager
def serial_line_to(address):
    """The path of a pseudo-terminal whose other end is wired to an emulator."""
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    done = threading.Event()

    def carry():
        while not done.is_set():
            ready = select.select([ours, wire], [], [], 0.02)[0]
            if ours in ready:
                wire.sendall(os.read(ours, 4096))
            if wire in ready:
                os.write(ours, wire.recv(4096))

    with socket.create_connection(("127.0.0.1", int(ports.port_name(address).rpartition(":")[2]))) as wire:
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        (thread := threading.Thread(target=carry)).start()
        try:
            yield os.ttyname(theirs)
        finally:
            done.set()
            thread.join()
            os.close(ours)
            os.close(theirs)


@pytest.fixture
def set_ups(monkeypatch):
    """Each time that pyserial programs a port."""
    calls, program = [], serial.Serial._reconfigure_port
    monkeypatch.setattr(
        serial.Serial, "_reconfigure_port", lambda *given, **keys: calls.append(program(*given, **keys))
    )
    return calls


def reopened(made, context=None, **changes):
    settings = made.rig.instruments["it"].model_copy(update=changes)
    return open_meter("it", settings, made.rig._channels, context or made.context)


@needs_a_pty
@pytest.mark.parametrize("driver", ON_A_LINE)
def test_a_serial_port_is_set_up_once_held_alone_and_survives_a_late_reply(bench, set_ups, driver):
    channels, keys = ON_A_LINE[driver]
    made = bench(driver, channels, Clock(20), timeout="0.3 s", retries=10, **keys)
    with (
        serial_line_to(made.rig.instruments["it"].address) as path,
        contextlib.closing(reopened(made, address=path)) as it,
    ):
        made.strike("late", duration="30 s")
        for _ in range(2):
            assert it.read()["r"].value == pytest.approx(
                made.rig.truth.served[-1].value, rel=1e-6, abs=1e-5 * ("adam" in driver)
            )
        assert "retry" in {event.kind for event in made.events}
        assert len(set_ups) == 1
        with pytest.raises(serial.SerialException, match="exclusively"):
            serial.Serial(path, exclusive=True)


@needs_a_pty
def test_a_serial_port_behind_visa_is_not_set_up_again_after_a_write(bench, set_ups):
    made = bench("keysight-34401a", RADIOMETER, Clock(20))
    with serial_line_to(made.rig.instruments["it"].address) as path:
        port = ports.VisaPort(pyvisa.ResourceManager("@py"), path, 5.0, ports.SerialLine(9600))
        set_ups.clear()
        port.write(b"*OPC?\n")
        reply = b""
        while not reply.endswith(b"\n"):
            reply += port.read(10.0)
        assert (reply, port.read(0.0), set_ups) == (b"1\r\n", b"", [])
        port.close()


@needs_a_pty
def test_a_port_that_another_program_holds_is_not_the_cables_fault(bench):
    made = bench("keysight-34401a", RADIOMETER, Clock(20), retries=0)
    with (
        serial_line_to(made.rig.instruments["it"].address) as path,
        serial.Serial(path, exclusive=True),
        pytest.raises(LinkLost, match=r"Another program has the port open, or this user may not use it\.$"),
    ):
        reopened(made, address=path)


def test_nor_is_a_missing_library(bench, monkeypatch):
    def refuse(*_, **__):
        raise ValueError("Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux) to use this resource type.")

    made = bench("keithley-2182a", RADIOMETER, retries=0)
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", refuse)
    with pytest.raises(InstrumentError, match=r"install its maker's VISA library\.$"):
        made.open()


@pytest.mark.parametrize("error", [RuntimeError, RPCError, ValueError, EOFError, pyvisa.errors.InvalidSession])
@pytest.mark.parametrize("method", ["read_bytes", "write_raw"])
def test_each_error_of_a_back_end_is_retried_on_a_new_connection(bench, monkeypatch, error, method):
    def fail(*_, **__):
        monkeypatch.undo()
        raise error

    made = bench("keithley-2182a", RADIOMETER)
    made.open()
    monkeypatch.setattr(pyvisa.resources.MessageBasedResource, method, fail)
    assert made.it.read()["r"].value == pytest.approx(made.rig.truth.served[-1].value)
    assert [event.kind for event in made.events] == ["retry", "reconnect"]


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # pyvisa-py leaves its socket to the collector
def test_a_hislip_server_that_hangs_up_is_a_lost_link(bench, caplog):
    def connect():
        address = f"TCPIP0::127.0.0.1::hislip0,{listener.getsockname()[1]}::INSTR"
        with pytest.raises(LinkLost, match="cable"):
            reopened(made, Context(), address=address, visa_library="@py")

    caplog.set_level("CRITICAL", "pyvisa")  # a logged error would keep that socket
    made = bench("keithley-2182a", RADIOMETER, retries=0)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=lambda: listener.accept()[0].close(), daemon=True).start()
        connect()
    gc.collect()


def test_a_keithley_that_triggers_by_itself_is_never_asked_whether_it_is_done(bench):
    made = bench("keithley-2182a", RADIOMETER, address="ASRL1::INSTR")
    assert made.say("*OPC?\n*IDN?\n", wait_s=60) == ""
    made.open().read()
    assert made.events == []
