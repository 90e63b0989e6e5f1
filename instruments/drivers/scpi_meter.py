"""What the SCPI meters share: connecting, checked set-up, strict numbers and noticing a power cycle."""

import contextlib
import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from ..links.link import BadReply, DeviceTrouble, Markers, agreed, matched
from ..links.ports import (
    VISA_ADDRESS,
    FlowControl,
    Framing,
    Port,
    SerialLine,
    SerialPort,
    VisaPort,
    is_serial,
    pyserial_address,
    visa_manager,
)
from ..roles import NO_DATA, OVERLOAD, Context, Identity, InstrumentError
from ..settings import Channel, Channels, MeterSettings
from ..signals import Raw, flagged
from ..tables import in_unit
from .meter import LinkedMeter

_IDENTITY = r"[^,]*[A-Za-z]{4}[^,]*,([^,]*),([^,]*),([^,]*)"
_NUMBER = r"[+-]\d\.(\d+)E[+-]\d\d"
_ERROR = r'([+-]?\d+),\s*".*"'
_USUAL_DECIMALS = 8
_POWER_ON, _DEVICE_ERROR = 128, 8
"""Bits of the event status."""
_RESET_S, _SWITCHING_S = 3.0, 0.02
_BITS_A_READING = 200
OVERLOAD_FROM, _NO_DATA = 9e37, 9.91e37
"""SCPI writes an overload as 9.9E37."""
_LARGEST = {"ohm": 1.2e8}
_LARGEST_OTHERWISE = 1e4
"""No meter here reads more volts or degrees: a larger number has lost its exponent's sign."""
_FUNCTION_OF = {"V": "VOLT:DC", "A": "CURR:DC", "ohm": "RES"}


class ScpiSettings(MeterSettings):
    RANGES_V: ClassVar[tuple[float, ...]]

    nplc: float = Field(default=1.0, ge=1e-4, le=1000)
    mains: Annotated[float, in_unit("Hz"), Field(ge=45, le=65)] = 50.0
    baud: int = Field(default=9600, ge=300, le=115200)
    framing: Framing = "8N1"
    flow_control: FlowControl = "none"
    rs232: bool | None = None
    """True behind a serial-to-LAN server. By default the address decides."""
    visa_library: str = Field(default="", pattern=r"^(@py|@ivi)?$")

    @field_validator("address")
    @classmethod
    def _is_visa(cls, address: str) -> str:
        if not VISA_ADDRESS.fullmatch(address):
            raise ValueError(f"{address!r} is not like GPIB0::7::INSTR, COM3 or TCPIP0::host::5025::SOCKET")
        return address

    @property
    def on_rs232(self) -> bool:
        return is_serial(self.address) if self.rs232 is None else self.rs232

    def read_time_s(self, channels: Channels) -> float:
        """Autozero doubles the integration. The rest is switching, and on RS-232 the reply itself."""
        return len(channels) * (
            2 * self.nplc / self.mains + _SWITCHING_S + (_BITS_A_READING / self.baud if self.on_rs232 else 0.0)
        )

    def range_V(self, channel: Channel) -> float | None:
        """The lowest range that holds the channel's, or None to let the meter choose."""
        return channel.largest_V and min(nominal for nominal in self.RANGES_V if nominal >= channel.largest_V)

    def channel_problem(self, channel: Channel) -> str | None:
        if channel.largest_V and channel.largest_V > self.RANGES_V[-1]:
            return f"the highest range is {self.RANGES_V[-1]:g} V"
        return None


def function_of(channel: Channel) -> str:
    """The SCPI name of what the channel's input measures, unless that is a temperature."""
    return "FRES" if channel.measured_in == "ohm" and channel.four_wire else _FUNCTION_OF[channel.measured_in]


def one_of(nplc: float, allowed: Sequence[float]) -> float:
    """The meter would round any other value without a word."""
    if nplc not in allowed:
        raise ValueError(f"{nplc:g} is not one of {', '.join(f'{value:g}' for value in allowed)}")
    return nplc


class ScpiMeter(LinkedMeter):
    """A driver names its MODELS and supplies `_set_up` and `_trigger`."""

    MODELS: ClassVar[tuple[str, ...]]
    NEEDS_REMOTE: ClassVar[bool] = False
    RESET: ClassVar[tuple[str, ...]] = ("*RST", "*CLS")

    def __init__(self, name: str, settings: ScpiSettings, channels: Channels, context: Context) -> None:
        self._settings = settings
        # Not *OPC?: a meter that triggers by itself, as Keithley's do from power-on, never answers that.
        self._markers = Markers(lambda: self._await("*IDN?", _IDENTITY), lambda: self._await("SYST:ERR?", _ERROR))
        self._decimals: int | None = None
        self._known_as: tuple[str, ...] | None = None
        super().__init__(name, settings, channels, context, _port_opener(name, settings))

    @abstractmethod
    def _set_up(self) -> dict[str, str]:
        """Configures a meter that was just reset. Returns what it read back, for the run file."""

    @abstractmethod
    def _trigger(self) -> dict[str, str]:
        """Measures, and returns each channel's number as text."""

    def _prepare(self, fresh: bool) -> None:
        # After any trouble everything is set up again: the reply that told of a power cycle may be the one lost.
        self._link.port.clear()
        if self._settings.on_rs232:
            self._link.write(b"\x03")
            if self.NEEDS_REMOTE:
                self._link.send("SYST:REM")
        self._markers.synchronise()
        found = agreed(lambda: tuple(map(str.strip, self._link.query("*IDN?", _IDENTITY).groups())), "its identity")
        model = found[0].removeprefix("MODEL ")
        if not self._is_expected(model):
            raise InstrumentError(
                f"{self.name}: {self._settings.address} is a {model!r}, not a {self._expected()}; "
                "check the address and the driver"
            )
        if self._known_as not in (None, found):
            raise InstrumentError(f"{self.name}: another {model} now answers at {self._settings.address}")
        self._event_status()
        for command in self.RESET:
            self._link.send(command)
        self._link.query("*OPC?", r"\+?1", _RESET_S)
        read_back = self._set_up()
        self._known_as, self._decimals = found, None
        settings = {**self._settings.model_dump(), **read_back}
        self.identity = Identity(self._settings.driver, self._settings.address, model, found[1], found[2], settings)

    def _is_expected(self, model: str) -> bool:
        return model in self.MODELS

    def _expected(self) -> str:
        return " or ".join(self.MODELS)

    def _await(self, command: str, pattern: str) -> None:
        self._link.send(command)
        next(line for line in self._link.replies(command) if re.fullmatch(pattern, line))

    def _event_status(self) -> int:
        status = int(self._link.query("*ESR?", r"\+?\d{1,3}")[0])
        if status & _POWER_ON and self._known_as:
            self._link.report("power cycle", "the meter was switched off and on; it needs time to warm up again")
        return status

    def _command(self, *commands: str) -> None:
        """A bad command is silent, so each is followed by a look at the error queue."""
        for command in commands:
            self._link.send(command)
            error = self._link.query("SYST:ERR?", _ERROR)
            if int(error[1]):
                if self._known_as:  # it took this command before, so the line garbled it or the power dipped
                    raise DeviceTrouble(f"{command} gave {error[0]}")
                raise InstrumentError(f"{self.name}: the meter refused {command} with {error[0]}")

    def _ask_reading(self, command: str) -> str:
        """A query that the meter refuses gets no reply, just as if the link were dead. Its error queue tells which."""
        try:
            return self._link.query(command, ".*", 2 * self._read_time_s)[0]
        except BadReply:
            if error := self._queued_error():
                raise DeviceTrouble(f"the meter refused {command} with {error}") from None
            raise

    def _queued_error(self) -> str | None:
        with contextlib.suppress(BadReply):
            error = self._link.query("SYST:ERR?", _ERROR)
            return error[0] if int(error[1]) else None
        return None

    def _measure(self) -> dict[str, Raw]:
        numbers = self._numbers()
        overloaded = any(abs(number) >= OVERLOAD_FROM for number in numbers.values())
        # Keysight's meters report an overload as a device error too.
        if status := self._event_status() & ~(_DEVICE_ERROR if overloaded else 0):
            raise DeviceTrouble(f"the event status after a reading was {status}")
        return {name: self._value(self._channels[name], number) for name, number in numbers.items()}

    def _numbers(self) -> dict[str, float]:
        """A dropped digit leaves a well-formed number, so the count of decimals is learnt once and then held."""
        texts = self._trigger()
        if (decimals := _decimals_of(texts, self._channels)) is not None:
            if self._decimals is None:
                self._decimals = decimals
                if decimals != _USUAL_DECIMALS:
                    return self._numbers()
            if decimals != self._decimals:
                raise BadReply(f"a reading had {decimals} decimals, not {self._decimals}")
        return {name: float(text) for name, text in texts.items()}

    def _value(self, channel: Channel, number: float) -> Raw:
        if abs(number) >= OVERLOAD_FROM:
            return flagged(NO_DATA if number == _NO_DATA else OVERLOAD)
        return Raw(number)

    def close(self) -> None:
        if self._settings.on_rs232 and self.NEEDS_REMOTE:
            with self._link.lock, contextlib.suppress(OSError):
                self._link.send("SYST:LOC")
        super().close()


def _port_opener(name: str, settings: ScpiSettings) -> Callable[[], Port]:
    """A serial port goes through pyserial, which can open it exclusively, unless the plan asks for a vendor's VISA."""
    line = SerialLine(settings.baud, settings.framing, settings.flow_control)
    if settings.visa_library != "@ivi" and (serial_port := pyserial_address(settings.address)):
        return lambda: SerialPort(serial_port, line)
    try:
        manager = visa_manager(settings.address, settings.visa_library)
    except OSError as error:
        raise InstrumentError(f"{name}: no VISA library could be loaded ({error})") from None
    return lambda: VisaPort(manager, settings.address, settings.connect_timeout, line)


def _decimals_of(texts: dict[str, str], channels: Channels) -> int | None:
    """Checks each number's form. None if they are all overloads, whose form varies."""
    numbers = {name: text for name, text in texts.items() if not re.fullmatch(r"[+-]?9\.9\d*E\+?37", text)}
    counts = {len(matched(_NUMBER, text, "READ?")[1]) for text in numbers.values()}
    largest = {name: _LARGEST.get(channels[name].measured_in, _LARGEST_OTHERWISE) for name in numbers}
    if len(counts) > 1 or any(abs(float(text)) > largest[name] for name, text in numbers.items()):
        raise BadReply(f"the reply to READ? held {', '.join(numbers.values())[:80]}")
    return counts.pop() if counts else None
