"""A PLC, controller, analyser or input module on Modbus, over TCP or as RTU on a serial line. It only reads."""

import math
import re
import struct
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..channel import RegisterFormat, WordOrder
from ..links.link import BadReply, DeviceTrouble
from ..links.ports import MODBUS_PORT, SERIAL_ADDRESS, SerialLine, SerialPort
from ..registry import Driver
from ..roles import NO_DATA, OVERLOAD, UNDER_RANGE, Context, Identity, InstrumentError
from ..settings import Channel, Channels, MeterSettings
from ..signals import Raw, flagged
from ..tables import Duration
from .meter import LinkedMeter

if TYPE_CHECKING:
    from ..links.modbus_frames import Frames, RegisterReply, Request

STRUCT_CODES: dict[RegisterFormat, str] = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
}
_TCP_ADDRESS = re.compile(r"tcp://([\w.\-]+|\[[0-9A-Fa-f:]+\])(?::(\d{1,5}))?")
_ADDRESSES = 0x10000
_LAST_RTU_DEVICE = 247
_BITS_A_CHARACTER, _CHARACTERS_A_READ = 11, 24
_GAP_CHARACTERS, _LEAST_GAP_S = 3.5, 1.75e-3
"""The silence that the standard demands between two frames on a serial line."""
_USUAL_REPLY_S = 0.01
_NOT_A_MEASUREMENT = 1e30
"""Devices write the largest float, or one near it, where they have no value."""
_SENSOR_FAILURE = 4
_WRONG_REQUEST = {
    1: 'it has no such kind of register; try another value of registers, such as "input"',
    2: "it has no such register; input counts from 0, so the manual's 40001 or 30001 is input = 0",
    3: "it refuses a read of this length; check format",
}
_EXCEPTIONS = {
    **_WRONG_REQUEST,
    _SENSOR_FAILURE: "it reports a failure",
    5: "it is still working on the request",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway; check device",
}


class ModbusSettings(MeterSettings):
    device: int = Field(default=1, ge=0, le=255)
    """The unit number. A channel may name another, for a second device on the same line or gateway."""
    word_order: WordOrder = "high first"
    refresh: Annotated[Duration, Field(le=60)] = 0.0
    """How often the device renews its values. It is not asked sooner, for it would repeat them."""
    baud: int = Field(default=9600, ge=300, le=921600)
    framing: Literal["8N1", "8N2", "8E1", "8O1"] = "8N1"
    markers: bool = True
    """Whether, on a serial line, a late reply is proved gone or only waited for."""

    @field_validator("address")
    @classmethod
    def _is_modbus(cls, address: str) -> str:
        tcp = _TCP_ADDRESS.fullmatch(address)
        if not (0 < int(tcp[2] or MODBUS_PORT) < _ADDRESSES if tcp else SERIAL_ADDRESS.fullmatch(address)):
            raise ValueError(
                f"{address!r} is not like tcp://plc:502, or for RTU COM4, /dev/ttyUSB0 or socket://host:port"
            )
        return address

    @model_validator(mode="after")
    def _keys_suit_the_link(self) -> Self:
        if self.over_tcp and (keys := sorted(self.model_fields_set & {"baud", "framing", "markers"})):
            raise ValueError(f"{' and '.join(keys)}: only a serial line has that, not {self.address}")
        return self

    @property
    def over_tcp(self) -> bool:
        return self.address.startswith("tcp://")

    def read_time_s(self, channels: Channels) -> float:
        on_the_line_s = 0.0 if self.over_tcp else _CHARACTERS_A_READ * _BITS_A_CHARACTER / self.baud
        return len(channels) * (_USUAL_REPLY_S + on_the_line_s) + self.refresh

    def device_of(self, channel: Channel) -> int:
        return self.device if channel.device is None else channel.device

    def low_word_first(self, channel: Channel) -> bool:
        return (channel.word_order or self.word_order) == "low first"

    def signal_problem(self, channel: Channel) -> str | None:
        return self.plain_number_problem(channel, "register")

    def channel_problem(self, channel: Channel) -> str | None:
        if "input" not in channel.model_fields_set:
            return "give the register's address as input, counted from 0"
        if channel.input + registers_in(channel) > _ADDRESSES:
            return f"input is the address on the wire, from 0 to {_ADDRESSES - 1}; the manual's 400001 is input = 0"
        if not (self.over_tcp or 1 <= self.device_of(channel) <= _LAST_RTU_DEVICE):
            return f"on a serial line a device's number is from 1 to {_LAST_RTU_DEVICE}"
        if channel.is_bit and (channel.format or channel.word_order or channel.fault_values):
            return "a coil or a discrete input is one bit; remove format, word_order and fault_values"
        if channel.word_order and registers_in(channel) == 1:
            return "word_order applies only to a format of 32 or 64 bits"
        return None

    def inputs_taken(self, channel: Channel) -> list[Hashable]:
        addresses = range(channel.input, channel.input + registers_in(channel))
        return [f"{channel.registers} register {at} of device {self.device_of(channel)}" for at in addresses]


def struct_code(channel: Channel) -> str:
    """The channel's format, as the module `struct` writes it."""
    return STRUCT_CODES[channel.format or "int16"]


def registers_in(channel: Channel) -> int:
    """How many registers of 16 bits the channel's value takes."""
    return struct.calcsize(struct_code(channel)) // 2


def integer_span(code: str) -> tuple[int, int]:
    """The least and the greatest number of an integer format."""
    numbers = 256 ** struct.calcsize(code)
    return (-numbers // 2, numbers // 2 - 1) if code.islower() else (0, numbers - 1)


def number_in(channel: Channel, data: bytes) -> Raw:
    """The number in a channel's registers, high word first, or a flag if it is one of a device's fault values."""
    code = struct_code(channel)
    (number,) = struct.unpack(code, data)
    # A manual may give a fault value as the bits, like 0x8000, or with more digits than a float32 holds.
    if any(fault == int.from_bytes(data) or _same_number(fault, number, code) for fault in channel.fault_values):
        return flagged(NO_DATA)
    if isinstance(number, float):
        return Raw(number) if abs(number) < _NOT_A_MEASUREMENT else flagged(NO_DATA)
    least, greatest = integer_span(code)
    if number == greatest or number == least != 0:  # a saturated input, or the usual code for a broken sensor
        return flagged(OVERLOAD if number == greatest else UNDER_RANGE)
    return Raw(float(number))


def _same_number(fault: float, number: float, code: str) -> bool:
    return math.isclose(fault, number, rel_tol=1e-7) if code == ">f" else fault == number


class Modbus(LinkedMeter):
    def __init__(self, name: str, settings: ModbusSettings, channels: Channels, context: Context) -> None:
        from ..links.modbus_frames import Request

        self._settings = settings
        self._requests = {
            key: Request(settings.device_of(channel), channel.registers, channel.input, registers_in(channel))
            for key, channel in channels.items()
        }
        self._accepted = False
        self._failing: set[str] = set()
        self._cycle_s = settings.refresh
        model = f"Modbus {'TCP' if settings.over_tcp else 'RTU'} device"
        self.identity = Identity(settings.driver, settings.address, model, settings=settings.model_dump())
        tcp = _TCP_ADDRESS.fullmatch(settings.address)
        port = f"socket://{tcp[1]}:{tcp[2] or MODBUS_PORT}" if tcp else settings.address
        line = SerialLine(settings.baud, settings.framing)
        super().__init__(name, settings, channels, context, lambda: SerialPort(port, line))

    @cached_property
    def _frames(self) -> "Frames":
        from ..links.modbus_frames import RtuFrames, TcpFrames

        settings = self._settings
        if settings.over_tcp:
            return TcpFrames(self._link, settings.timeout)
        gap_s = max(_GAP_CHARACTERS * _BITS_A_CHARACTER / settings.baud, _LEAST_GAP_S)
        return RtuFrames(self._link, settings.timeout, lambda: self._clock.sleep(gap_s), settings.markers)

    def _prepare(self, fresh: bool) -> None:
        try:
            self._frames.synchronise(list(self._requests.values()), fresh)
            if not self._accepted:
                self._try_each_channel()
        except BadReply as error:
            if self._accepted or self._settings.over_tcp or isinstance(error, DeviceTrouble):
                raise
            hint = "a wrong device, baud or framing gives silence, and a device that ignores what it cannot answer"
            raise BadReply(f"{error}; {hint} needs markers = false") from None

    def _try_each_channel(self) -> None:
        for name, request in self._requests.items():
            # Asked again, because the first refusal may have been meant for a marker.
            if self._frames.ask(request).exception and (code := self._frames.ask(request).exception) in _WRONG_REQUEST:
                raise InstrumentError(f"{self.name}: channels.{name}: {_refusal(request, code)}")
        self._accepted = True

    def _measure(self) -> dict[str, Raw]:
        return {name: self._number(name, self._frames.ask(request)) for name, request in self._requests.items()}

    def _number(self, name: str, answer: "RegisterReply") -> Raw:
        channel, request = self._channels[name], self._requests[name]
        if answer.exception == _SENSOR_FAILURE:  # one failed sensor must not cost the other channels' readings
            if name not in self._failing:
                self._link.report("warning", f"{name}: {_refusal(request, answer.exception)}")
            self._failing.add(name)
            return flagged(NO_DATA)
        if answer.exception:
            raise DeviceTrouble(_refusal(request, answer.exception))
        self._failing.discard(name)
        if channel.is_bit:
            return Raw(float(answer.words[0]))
        words = reversed(answer.words) if self._settings.low_word_first(channel) else answer.words
        return number_in(channel, b"".join(word.to_bytes(2) for word in words))


def _refusal(request: "Request", code: int) -> str:
    return f"{request} was refused with exception {code}" + (f": {_EXCEPTIONS[code]}" if code in _EXCEPTIONS else "")


DRIVER = Driver(ModbusSettings, Modbus)
