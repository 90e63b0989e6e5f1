"""Advantech ADAM-4018 and 4018+, and ICP DAS I-7018, in their ASCII protocol. Stored settings are checked, not set."""

import re
from typing import Literal

from pydantic import Field

from ...physics.constants import ZERO_CELSIUS_K
from ...physics.errors import InputError
from ..links.link import BadReply, Markers, agreed, matched
from ..links.ports import SerialLine, SerialPort
from ..registry import Driver
from ..roles import OPEN, OVERLOAD, UNDER_RANGE, Context, Identity, InstrumentError
from ..settings import Channel, Channels, MeterSettings, SerialAddress
from ..signals import Raw, flagged
from .meter import LinkedMeter

THERMOCOUPLE_CODES = {"J": "0E", "K": "0F", "T": "10", "E": "11", "R": "12", "S": "13", "B": "14", "N": "15"}
VOLTAGE_CODES = {"00": 0.015, "01": 0.05, "02": 0.1, "03": 0.5, "04": 1.0, "05": 2.5}
CURRENT_CODES, FULL_SCALE_A = ("06", "07"), 0.02
"""Up to 20 mA, and on a 4018+ also 4 to 20 mA."""
CONVERSION_S = 0.1
"""Of one input. The module converts its enabled inputs in turn, whether or not it is asked."""
_INPUTS = 8
_BITS_AN_EXCHANGE = 160
_DATA_FORMAT = 0b11
"""These bits of the configuration are zero for engineering units."""
_HIGHEST_V = max(VOLTAGE_CODES.values())
_INTERNAL = "internal"
_NAME = r"[A-Z-]{0,2}\d{4}[A-Z+]{0,2}"
_CONFIGURATION = r"([0-9A-F]{2})[0-9A-F]{2}([0-9A-F]{2})"
_FLAG_OF = {
    **dict.fromkeys(("+9999", "+9999.9", "+999999"), OVERLOAD),
    **dict.fromkeys(("-0000", "-9999.9", "-999999"), UNDER_RANGE),
    "+888888": OPEN,
}


def checksum(text: str) -> str:
    """The sum of the characters, modulo 256, in two hexadecimal digits.

    >>> checksum("#05"), checksum(">+3.5671")
    ('88', '9D')
    """
    return f"{sum(map(ord, text)) % 256:02X}"


class Adam4018Settings(MeterSettings):
    MEASURES = ("V", "K", "A")

    address: SerialAddress
    model: Literal["4018+", "4018", "7018"] = "4018+"
    module: int = Field(default=1, ge=0, le=255)
    baud: int = Field(default=9600, ge=1200, le=115200)
    checksum: bool = False

    def read_time_s(self, channels: Channels) -> float:
        return _INPUTS * CONVERSION_S + (len(channels) + 2) * _BITS_AN_EXCHANGE / self.baud

    def channel_problem(self, channel: Channel) -> str | None:
        if channel.input >= _INPUTS:
            return "this module has the inputs 0 to 7"
        if channel.thermocouple == "N" and not channel.as_millivolts and self.model != "7018":
            return "an ADAM module has no type N; a plain 4018 can read it as_millivolts"
        if channel.largest_V and channel.largest_V > _HIGHEST_V:
            return f"the highest range is {_HIGHEST_V} V"
        return None

    def new_channel_problem(self, channel: Channel) -> str | None:
        if channel.wired_as_volts and self.model == "4018+":
            return (
                "an ADAM-4018+ reads thermocouples and currents, but has no voltage range; "
                'if the module is a plain 4018 or an I-7018, write model = "4018" or "7018"'
            )
        return None

    def check_channels(self, channels: Channels, where: str) -> None:
        if _INTERNAL in channels:
            raise InputError(f"{where}channels.{_INTERNAL}: this name stands for the module's own cold junction")
        super().check_channels(channels, where)
        kinds = {each.thermocouple if each.measured_in == "K" else each.measured_in for each in channels.values()}
        if self.model != "4018+" and len(kinds) > 1:
            raise InputError(f"{where}channels {', '.join(channels)}: a {self.model} has one type for all its inputs")

    def junction_problem(self, channel: Channel, channels: Channels) -> str | None:
        return None if channel.cold_junction == _INTERNAL else super().junction_problem(channel, channels)


class Adam4018(LinkedMeter):
    def __init__(self, name: str, settings: Adam4018Settings, channels: Channels, context: Context) -> None:
        self._settings, self._id = settings, f"{settings.module:02X}"
        self._markers = Markers(lambda: self._await("M", _NAME), lambda: self._await("2", _CONFIGURATION))
        self._codes: dict[str, str] = {}
        super().__init__(
            name, settings, channels, context, lambda: SerialPort(settings.address, SerialLine(settings.baud)), b"\r"
        )

    def _prepare(self, fresh: bool) -> None:
        try:
            self._markers.synchronise()
        except BadReply as error:
            hint = "; a wrong module number, baud or checksum setting, or Modbus mode, gives silence"
            raise BadReply(f"{error}{'' if self._codes else hint}") from None
        if fresh:
            self._identify()
        self._fresh_at_s = self._clock.now() + self._cycle_s

    def _identify(self) -> None:
        model = self._setting("M", _NAME)
        if self._settings.model[:4] not in model:
            raise InstrumentError(f"{self.name}: module {self._id} is a {model}, not a {self._settings.model}")
        configuration = self._setting("2", _CONFIGURATION)
        if int(configuration[4:], 16) & _DATA_FORMAT:
            raise InstrumentError(f"{self.name}: set the module's data format to engineering units with its utility")
        enabled = int(self._setting("6", "[0-9A-F]{2}"), 16)
        codes = {}
        for name, channel in self._channels.items():
            codes[name] = configuration[:2]
            if self._settings.model == "4018+":
                codes[name] = self._setting(f"8C{channel.input}", f"C{channel.input}R[0-9A-F]{{2}}")[-2:]
            self._check(name, codes[name], enabled)
        read_back = {**self._settings.model_dump(), "configuration": configuration, "type_codes": codes}
        firmware = self._setting("F", "[ -~]+")
        self.identity = Identity(self._settings.driver, self._settings.address, model, "", firmware, read_back)
        self._codes, self._cycle_s = codes, enabled.bit_count() * CONVERSION_S

    def _check(self, name: str, code: str, enabled: int) -> None:
        channel = self._channels[name]
        if channel.wired_as_volts:
            suitable = [key for key, span in VOLTAGE_CODES.items() if span >= (channel.largest_V or 0)]
        elif channel.measured_in == "A":
            suitable = list(CURRENT_CODES)
        else:
            suitable = [THERMOCOUPLE_CODES[str(channel.thermocouple)]]
        place = f"{self.name}: input {channel.input} ({name})"
        if not enabled >> channel.input & 1:
            raise InstrumentError(f"{place} is disabled; enable it with the module's utility")
        if code not in suitable:
            raise InstrumentError(
                f"{place} has type code {code}; set {' or '.join(suitable)} with the module's utility"
            )

    def _misses_open(self, channel: Channel) -> bool:
        return channel.as_millivolts or self._settings.model != "4018+"

    def _measure(self) -> dict[str, Raw]:
        raw = {
            name: _value(self._query(f"#{self._id}{channel.input}", ">(.*)"), self._codes[name])
            for name, channel in self._channels.items()
        }
        if any(channel.cold_junction == _INTERNAL for channel in self._channels.values()):
            raw[_INTERNAL] = _value(self._query(f"${self._id}3", ">(.*)"), "")
        if self._settings.model == "4018+":
            bad = int(self._query(f"${self._id}B", f"!{self._id}([0-9A-F]{{2}})"), 16)
            for name, channel in self._channels.items():
                if bad >> channel.input & 1 and not raw[name].flag:
                    raw[name] = flagged(OVERLOAD if channel.wired_as_volts else OPEN)
        return raw

    def _framed(self, text: str) -> str:
        return text + checksum(text) if self._settings.checksum else text

    def _unframed(self, line: str) -> str:
        """The line without its checksum; "" if that is wrong."""
        if not self._settings.checksum:
            return line
        return line[:-2] if line == self._framed(line[:-2]) else ""

    def _query(self, command: str, pattern: str) -> str:
        sent = self._framed(command)
        self._link.send(sent)
        line = next(line for line in self._link.replies(command) if line != sent)  # some adapters echo
        if not (text := self._unframed(line)):
            raise BadReply(f"the reply to {command} had a wrong checksum")
        return matched(pattern, text, command)[1]

    def _setting(self, letters: str, pattern: str) -> str:
        command = f"${self._id}{letters}"
        return agreed(lambda: self._query(command, f"!{self._id}({pattern})"), command)

    def _await(self, letters: str, pattern: str) -> None:
        command = f"${self._id}{letters}"
        self._link.send(self._framed(command))
        next(x for x in self._link.replies(command) if re.fullmatch(f"!{self._id}{pattern}", self._unframed(x)))


def _value(text: str, code: str) -> Raw:
    """In V, A or K, by the type code. The text is tested first: under range is "-0000", which would parse as zero."""
    if text in _FLAG_OF:
        return flagged(_FLAG_OF[text])
    number = float(matched(r"(?=.{7}$)[+-]\d+\.\d+", text, "a channel")[0])
    if code in CURRENT_CODES:
        return flagged(OVERLOAD) if abs(number) / 1e3 >= FULL_SCALE_A else Raw(number / 1e3)
    if (span_V := VOLTAGE_CODES.get(code)) is None:
        return Raw(number + ZERO_CELSIUS_K)
    volts = number / 1e3 if span_V < 1 else number
    return flagged(OVERLOAD) if abs(volts) >= span_V else Raw(volts)  # a voltage range saturates without a flag


DRIVER = Driver(Adam4018Settings, Adam4018)
