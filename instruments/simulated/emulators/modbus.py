"""An emulated Modbus device with just the registers that its plan names. It shares no framing code with the driver."""

import math
import struct
from collections.abc import Mapping

from ...channel import Channel
from ...drivers.modbus import ModbusSettings, integer_span, registers_in, struct_code
from ..sensors import Sensors
from ..terminals import meter_number
from ..timeline import Timeline
from .device import Device

_KIND_OF_FUNCTION = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_NO_SUCH_FUNCTION, _NO_SUCH_ADDRESS, _BAD_LENGTH, _BUSY, _NO_SUCH_DEVICE = 1, 2, 3, 6, 11
_TCP_HEADER, _RTU_REQUEST = 6, 8
_MOST_REGISTERS = 125
_REPLY_S = 0.004
_SPOILABLE_ON_TCP = 4
"""TCP has checksums of its own, so a fault spoils only the start of the header, as a confused gateway would."""


def crc(data: bytes) -> bytes:
    """The checksum of an RTU frame, as it is sent.

    >>> crc(bytes.fromhex("01 03 00 00 00 0a")).hex()
    'c5cd'
    """
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = (remainder >> 1) ^ (0xA001 if remainder & 1 else 0)
    return remainder.to_bytes(2, "little")


class ModbusEmulator(Device):
    def __init__(
        self, timeline: Timeline, seed: int, settings: ModbusSettings, sensors: Sensors, own: Mapping[str, Channel]
    ) -> None:
        super().__init__(timeline, seed)
        self._settings, self._sensors = settings, sensors
        self.registers = {
            (settings.device_of(channel), channel.registers, channel.input + word): (name, word)
            for name, channel in own.items()
            for word in range(registers_in(channel))
        }
        """By device, kind and address: the channel, and which of its registers that is."""
        self.functions_asked: set[int] = set()
        self.refusing: dict[str, int] = {}
        """By channel, an exception code to answer with."""
        self.ignores_wrong_requests = self.echoes = False
        self.power_on()

    def power_on(self) -> None:
        self._received = b""

    def connected(self) -> None:
        super().connected()
        self._received = b""

    def receive(self, data: bytes) -> None:
        """Each whole frame is passed on as a line of hexadecimal digits."""
        self._received += data
        while frame := self._next_tcp_frame() if self._settings.over_tcp else self._next_rtu_frame():
            super().receive(frame.hex().encode("ascii") + b"\n")

    def _next_tcp_frame(self) -> bytes:
        end = _TCP_HEADER + int.from_bytes(self._received[4:6])
        if len(self._received) < max(end, _TCP_HEADER + 2):
            return b""
        frame, self._received = self._received[:end], self._received[end:]
        return frame if end >= _TCP_HEADER + 2 else self._next_tcp_frame()

    def _next_rtu_frame(self) -> bytes:
        while len(self._received) >= _RTU_REQUEST:
            frame = self._received[:_RTU_REQUEST]
            if crc(frame[:-2]) == frame[-2:]:
                self._received = self._received[_RTU_REQUEST:]
                return frame
            self._received = self._received[1:]
        return b""

    def handle(self, line: str) -> None:
        frame = bytes.fromhex(line)
        if self.echoes:
            self.outbox.extend(frame)
        on_the_line_s = 0.0 if self._settings.over_tcp else 16 * 11 / self._settings.baud
        self.work(_REPLY_S + on_the_line_s, lambda: self._answer(frame))

    def _answer(self, frame: bytes) -> None:
        over_tcp = self._settings.over_tcp
        message = frame[_TCP_HEADER:] if over_tcp else frame[:-2]
        device, function = message[:2]
        self.functions_asked.add(function)
        body = _BUSY if self.next_fault_is("exception_reply") else self._read(device, function, message[2:])
        if isinstance(body, int):
            if (body == _NO_SUCH_DEVICE and not over_tcp) or (self.ignores_wrong_requests and body <= _BAD_LENGTH):
                return
            reply = bytes([device, function | 0x80, body])
        else:
            reply = bytes([device, function, len(body)]) + body
        if over_tcp:
            self.transmit(frame[:4] + len(reply).to_bytes(2) + reply, _SPOILABLE_ON_TCP)
        else:
            self.transmit(reply + crc(reply), len(reply) + 2)

    def _read(self, device: int, function: int, parameters: bytes) -> bytes | int:
        """The data, or an exception code."""
        if all(device != known for known, _, _ in self.registers):
            return _NO_SUCH_DEVICE
        if function not in _KIND_OF_FUNCTION or len(parameters) != 4:
            return _NO_SUCH_FUNCTION
        (start, count), kind = struct.unpack(">HH", parameters), _KIND_OF_FUNCTION[function]
        if not 1 <= count <= _MOST_REGISTERS:
            return _BAD_LENGTH
        if any((device, kind, address) not in self.registers for address in range(start, start + count)):
            return _NO_SUCH_ADDRESS
        wanted = [self.registers[device, kind, address] for address in range(start, start + count)]
        if codes := [self.refusing[name] for name, _ in wanted if name in self.refusing]:
            return codes[0]
        if kind in ("coil", "discrete"):
            bits = sum((meter_number(self._sensors, name) > 0.5) << place for place, (name, _) in enumerate(wanted))
            return bits.to_bytes(math.ceil(count / 8), "little")
        words = {name: self._words(name) for name in dict(wanted)}
        return b"".join(words[name][word] for name, word in wanted)

    def _words(self, name: str) -> list[bytes]:
        channel = self._sensors.channels[name]
        data = _packed(channel, meter_number(self._sensors, name))
        words = [data[at : at + 2] for at in range(0, len(data), 2)]
        return words[::-1] if self._settings.low_word_first(channel) else words


def _packed(channel: Channel, number: float) -> bytes:
    """A sensor that gives nothing reads as the plan's first fault value, or else as the format's greatest."""
    code = struct_code(channel)
    if not math.isfinite(number):
        number = channel.fault_values[0] if channel.fault_values else math.inf
    if code in (">f", ">d"):
        return struct.pack(code, number if abs(number) < 1e38 else math.nan)
    least, greatest = integer_span(code)
    return struct.pack(code, round(min(max(number, least), greatest)))
