import importlib
import sys
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from flameprobe.instruments import Channel, Context, StageMap, VirtualClock, parse_instrument
from flameprobe.instruments.simulated import Fault, Simulation, simulated_rig
from flameprobe.instruments.tables import parse_table

ADDRESSES = {"keithley-2182a": "GPIB0::7::INSTR", "keysight-34970a": "ASRL2::INSTR", "keysight-34401a": "ASRL3::INSTR"}


DAQ6510_SETUP = ["FUNC 'VOLT', (@110)", "VOLT:INP AUTO, (@110)", "FUNC 'TEMP', (@102)", "TEMP:TC:RJUN:RSEL INT, (@102)"]
VARIANTS = {
    "modbus-tcp": {"driver": "modbus", "address": "tcp://127.0.0.1"},
    "modbus-rtu": {"driver": "modbus"},
    "scpi-list": {"driver": "scpi", "address": "ASRL4::INSTR", "query": "READ?", "setup": ["SCAN:MODE FAST"]},
    "scpi-daq6510": {"driver": "scpi", "address": "GPIB0::16::INSTR", "model": "DAQ6510", "setup": DAQ6510_SETUP}
    | {"query": "ROUT:CLOS (@{input});:READ?"},
}


def settings_of(driver, **keys):
    keys = VARIANTS.get(driver, {}) | keys
    keys |= {"microstep": "0.5 um"} if driver == "zaber" else {}
    address = {} if driver == "manual" else {"address": ADDRESSES.get(driver, "COM4")}
    return parse_instrument({"driver": driver, **address, **keys}, "it")


def channels_of(tables):
    return {name: parse_table(Channel, {"instrument": "it", **table}, name) for name, table in tables.items()}


@dataclass
class Bench:
    """One instrument, named "it", on its emulator. The probe starts at S = 300 mm."""

    rig: object
    context: Context
    events: list
    stack: ExitStack
    is_meter: bool

    def open(self):
        self.it = (self.rig.open_meter if self.is_meter else self.rig.open_stage)("it", self.context)
        self.stack.callback(self.it.close)
        return self.it

    @property
    def device(self):
        return self.rig.devices["it"]

    def strike(self, kind, **keys):
        self.rig.inject(Fault(kind=kind, **({} if "channel" in keys else {"instrument": "it"}), **keys))

    def wait(self):
        while (status := self.it.status()).moving:
            self.context.clock.sleep(0.2)
        return status

    def say(self, text, wait_s=2.0):
        """Raw text to the emulator, and all that it has answered after a while."""
        with self.rig.timeline:
            self.device.receive(text.encode("latin-1"))
        self.context.clock.sleep(wait_s)
        with self.rig.timeline:
            answer = self.device.outbox.decode("latin-1")
            self.device.outbox.clear()
        return answer


@pytest.fixture
def bench():
    with ExitStack() as stack:

        def make(driver, channels=None, clock=None, simulation=(), wire=True, **keys):
            clock, events, sign = clock or VirtualClock(), [], -1 if driver == "grbl" else 1
            model = parse_table(Simulation, {"stage_travel": "300 mm", **dict(simulation)}, "simulation")
            parts = ({"it": settings_of(driver, **keys)}, channels_of(channels or {}), model, StageMap(0.32, -sign))
            rig = stack.enter_context(simulated_rig(*parts, clock, wire=wire, log_values=True))
            return Bench(rig, Context(clock, events.append), events, stack, bool(channels))

        yield make


@pytest.fixture
def pymeasure():
    """Imports one maker's drivers from PyMeasure, which cannot load under Wine: that has no list of serial ports."""

    def drivers_of(maker):
        try:
            return importlib.import_module(f"pymeasure.instruments.{maker}")
        except AttributeError:
            if sys.platform != "win32":
                raise
            pytest.skip("pyserial cannot list ports here")

    return drivers_of


class Transcript:
    """A port that allows only the traffic written down: (command, reply or None), in order."""

    def __init__(self, clock, exchanges):
        self.now, self._clock, self.left, self._replies = clock.now, clock, list(exchanges), b""

    def write(self, data):
        command, reply = self.left.pop(0)
        assert data.decode("latin-1") == command
        self._replies += (reply or "").encode("latin-1")

    def read(self, timeout_s, count=None):
        data, self._replies = self._replies, b""
        self._clock.sleep(0 if data else timeout_s)
        return data

    def clear(self):
        self._replies = b""

    close = clear


@pytest.fixture
def scripted():
    """Opens a driver on a transcript, and fails the test if any of that is left over."""
    from flameprobe.instruments import open_meter, open_stage

    opened = []

    def make(driver, exchanges, channels=None, **keys):
        clock, settings = VirtualClock(), settings_of(driver, **keys)
        port = Transcript(clock, exchanges)
        clock.emulated[settings.address] = lambda _: port
        context = Context(clock)
        it = (
            open_meter("it", settings, channels_of(channels), context)
            if channels
            else open_stage("it", settings, context)
        )
        opened.append((it, port))
        return it

    yield make
    for it, port in opened:
        it.close()
        assert port.left == []
