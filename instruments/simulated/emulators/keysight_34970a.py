"""An emulated 34970A with 34901A cards. Each CONF replaces the scan list, and channels come back in ascending order."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ....physics.constants import ZERO_CELSIUS_K
from .keysight_34401a import LOADED
from .scpi_device import OVERLOAD, Refused, ScpiDevice, number, ranged, switch


@dataclass
class _Input:
    letter: str = ""
    range_V: float = 300.0
    nplc: float = 1.0
    high_impedance: bool = False
    checked: bool = False
    unit: str = "C"


class Keysight34970Emulator(ScpiDevice):
    IDENTITY = "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2"
    KEPT = {"FORM:READ:CHAN": "0", "TRIG:SOUR": "IMM", "TRIG:COUN": "1"}  # noqa: RUF012 - a ClassVar of the base

    def commands(self) -> dict[str, Callable[[str], str | None]]:
        self.slots = {channel // 100 * 100 for channel in self.inputs}
        return {
            "ABOR": lambda _: setattr(self, "_scanning", False),
            "SYST:CTYP?": lambda text: (
                f"HEWLETT-PACKARD,{'34901A,0,2.3' if number(text, 100, 300) in self.slots else '0,0,0'}"
            ),
            "CONF:VOLT:DC": lambda text: self._configure(text, self._as_volts),
            "CONF:TEMP": lambda text: self._configure(text, self._as_thermocouple),
            **dict.fromkeys(("VOLT:DC:NPLC", "TEMP:NPLC"), self._setter("nplc", lambda text: number(text, 0.02, 200))),
            **dict.fromkeys(("ZERO:AUTO", "TEMP:TRAN:TC:RJUN:TYPE"), self._check_list),
            "INP:IMP:AUTO": self._setter("high_impedance", switch),
            "TEMP:TRAN:TC:CHEC": self._setter("checked", switch),
            "UNIT:TEMP": self._setter("unit", str),
            "ROUT:SCAN": lambda text: setattr(self, "_scan", self._listed(text)[1]),
            "READ?": lambda _: self._read(),
        }

    def power_on(self) -> None:
        super().power_on()
        self._scanning = True  # as shipped, it resumes its last scan

    def reset(self) -> None:
        super().reset()
        self._set_up: dict[int, _Input] = {}
        self._scan: list[int] = []
        self._scanning = False

    def _listed(self, text: str) -> tuple[list[str], list[int]]:
        """The parameters before a channel list, and its channels in ascending order."""
        if not (match := re.fullmatch(r"(.*?),? *\(@(\d{3}(?:[,:]\d{3})*)\)", text)):
            raise Refused(-224)
        spans = [[int(end) for end in part.split(":")] for part in match[2].split(",")]
        channels = sorted({channel for span in spans for channel in range(span[0], span[-1] + 1)})
        if any(channel // 100 * 100 not in self.slots for channel in channels):
            raise Refused(-222)
        return [part.strip() for part in match[1].split(",")], channels

    def _check_list(self, text: str) -> None:
        self._listed(text)

    def _setter(self, name: str, parse: Callable[[str], object]) -> Callable[[str], None]:
        def set_each(text: str) -> None:
            parameters, channels = self._listed(text)
            for channel in channels:
                setattr(self._set_up.setdefault(channel, _Input()), name, parse(parameters[0]))

        return set_each

    def _as_volts(self, parameters: list[str]) -> _Input:
        wanted_V = 300.0 if parameters[0] in ("", "AUTO", "DEF") else number(parameters[0], 0, 300)
        return _Input(range_V=min(nominal for nominal in self.settings.RANGES_V if nominal >= wanted_V))

    def _as_thermocouple(self, parameters: list[str]) -> _Input:
        letter = parameters[1] if len(parameters) > 1 else "J"
        if parameters[0] != "TC" or letter not in [*"BEJKNRST"]:
            raise Refused(-224)
        return _Input(letter)

    def _configure(self, text: str, make: Callable[[list[str]], _Input]) -> None:
        if self._scanning:
            raise Refused(-221)
        parameters, channels = self._listed(text)
        self._set_up |= {channel: make(parameters) for channel in channels}
        self._scan, self.kept["FORM:READ:CHAN"] = channels, "0"

    def _read(self) -> None:
        if self._scanning or not self._scan:
            raise Refused(-213 if self._scanning else -221)
        self._sweep(self._scan, [])

    def _sweep(self, channels: list[int], fields: list[str]) -> None:
        if not channels:
            self.reply(",".join(fields))
            return
        channel, setting = channels[0], self._set_up.get(channels[0], _Input())
        label = [str(channel)] if self.kept["FORM:READ:CHAN"] == "1" else []
        self.work(
            self.integration_s(setting.nplc),
            lambda: self._sweep(channels[1:], [*fields, f"{self._value(channel, setting):+.8E}", *label]),
        )

    def _value(self, channel: int, setting: _Input) -> float:
        if not setting.letter:
            return ranged(self.volts(channel) * (1.0 if setting.high_impedance else LOADED), setting.range_V)
        name = self.inputs.get(channel)
        kelvin = self.sensors.kelvin(name, setting.letter, checked=setting.checked) if name else math.nan
        if not math.isfinite(kelvin):
            return -OVERLOAD if kelvin < 0 else OVERLOAD
        return {"K": kelvin, "F": kelvin * 1.8 - 459.67}.get(setting.unit, kelvin - ZERO_CELSIUS_K)
