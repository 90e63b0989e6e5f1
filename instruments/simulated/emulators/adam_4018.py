"""An emulated ADAM-4018, 4018+ or I-7018, set up as its plan says. Asked too soon, it repeats a conversion."""

import math
import re
from collections.abc import Mapping

from ....physics.constants import ZERO_CELSIUS_K
from ...channel import Channel
from ...drivers.adam_4018 import (
    CONVERSION_S,
    CURRENT_CODES,
    FULL_SCALE_A,
    THERMOCOUPLE_CODES,
    VOLTAGE_CODES,
    Adam4018Settings,
    checksum,
)
from ..sensors import ROOM_K, Sensors
from ..terminals import measured
from ..timeline import Timeline
from .device import Device

_LETTERS = {code: letter for letter, code in THERMOCOUPLE_CODES.items()}
_SPANS_C = {"J": (0, 760), "K": (0, 1370), "T": (-100, 400), "E": (0, 1000), "B": (500, 1800), "N": (-270, 1300)}
_SPANS_C |= dict.fromkeys("RS", (500, 1750))
_DECIMALS = {"00": 3, "01": 3, "02": 2, "03": 2, "04": 4, "05": 4}


class Adam4018Emulator(Device):
    line_end, reply_end = 13, "\r"

    def __init__(
        self, timeline: Timeline, seed: int, settings: Adam4018Settings, sensors: Sensors, own: Mapping[str, Channel]
    ) -> None:
        super().__init__(timeline, seed)
        inputs = {channel.input: name for name, channel in own.items()}
        self._settings, self._sensors, self._inputs, self._id = settings, sensors, inputs, f"{settings.module:02X}"
        self.codes = {number: self._code(name) for number, name in inputs.items()}
        if settings.model != "4018+":
            self.codes = dict.fromkeys(inputs, max(self.codes.values()))
        self.data_format, self.echoes = 0x80 | 0x40 * settings.checksum, False
        self.power_on()

    def _code(self, name: str) -> str:
        channel = self._sensors.channels[name]
        if channel.thermocouple and not channel.as_millivolts:
            return THERMOCOUPLE_CODES[channel.thermocouple]
        if channel.measured_in == "A":
            return CURRENT_CODES[0]
        wanted_V = channel.largest_V or (2.5 if channel.role == "cooling_flow" or channel.is_converted else 0.1)
        return min(code for code, span_V in VOLTAGE_CODES.items() if span_V >= wanted_V)

    def power_on(self) -> None:
        self._converted: dict[int, tuple[float, str]] = {}

    def handle(self, line: str) -> None:
        if self.echoes:
            self.reply(line)
        if self._settings.checksum:
            line = line[:-2] if line[-2:] == checksum(line[:-2]) else ""
        if line[:1] in ("#", "$") and line[1:3] == self._id:
            self.work(100 / self._settings.baud, lambda: self._answer(self._reply_to(line[0] + line[3:])))

    def _answer(self, text: str) -> None:
        self.reply(text + checksum(text) * self._settings.checksum)

    def _reply_to(self, command: str) -> str:
        model = self._settings.model
        if re.fullmatch("#[0-7]?", command):
            return ">" + "".join(self._field(number) for number in ([int(command[1])] if command[1:] else range(8)))
        if command == "$3":
            return f">{ROOM_K - ZERO_CELSIUS_K:+07.1f}"
        answers = {
            "$M": model.replace("+", "P"),
            "$F": "SIMULATED",
            "$2": f"{max(self.codes.values())}06{self.data_format:02X}",
            "$6": f"{sum(1 << number for number in self._inputs):02X}",
        }
        if model == "4018+":
            bad = (n for n, (_, text) in self._converted.items() if "." not in text)
            answers |= {f"$8C{n}": f"C{n}R{self.codes.get(n, '0F')}" for n in range(8)}
            answers["$B"] = f"{sum(1 << number for number in bad):02X}"
        return f"!{self._id}{answers[command]}" if command in answers else f"?{self._id}"

    def _field(self, number: int) -> str:
        if number not in self._inputs:
            return "+0000.0"
        if self.timeline.now >= self._converted.get(number, (-math.inf, ""))[0]:
            fresh_s = self.timeline.now + CONVERSION_S * len(self._inputs)
            self._converted[number] = (fresh_s, self._convert(self._inputs[number], self.codes[number]))
        return self._converted[number][1]

    def _convert(self, name: str, code: str) -> str:
        if span_V := VOLTAGE_CODES.get(code):
            volts = min(max(measured(self._sensors, name, "V"), -span_V), span_V)
            return f"{volts * (1e3 if span_V < 1 else 1):+07.{_DECIMALS[code]}f}"
        if code in CURRENT_CODES:
            return f"{min(measured(self._sensors, name, 'A'), FULL_SCALE_A) * 1e3:+07.3f}"
        letter = _LETTERS[code]
        celsius = self._sensors.kelvin(name, letter, checked=self._settings.model == "4018+") - ZERO_CELSIUS_K
        low, high = _SPANS_C[letter]
        if not low <= celsius <= high:
            return "+888888" if math.isnan(celsius) else "-0000" if celsius < low else "+9999"
        return f"{celsius:+07.{2 if high < 1000 else 1}f}"
