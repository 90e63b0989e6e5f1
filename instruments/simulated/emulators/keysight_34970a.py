"""An emulated 34970A with 34901A cards. Each CONF replaces the scan list, and channels come back in ascending order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ....physics.constants import ZERO_CELSIUS_K
from .scpi_device import (
    FUNCTIONS,
    LOADED,
    OVERLOAD,
    Handlers,
    Refused,
    ScpiDevice,
    channel_list,
    number,
    ranged,
    switch,
)

_CURRENT_INPUTS, _LAST_FOUR_WIRE_INPUT = (21, 22), 10


@dataclass
class _Input:
    function: str = "VOLT"
    letter: str = ""
    nominal: float = 300.0
    nplc: float = 1.0
    high_impedance: bool = False
    checked: bool = False
    unit: str = "C"


class Keysight34970Emulator(ScpiDevice):
    IDENTITY = "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2"
    KEPT = {  # noqa: RUF012 - a ClassVar of the base
        **{"FORM:READ:CHAN": "0", "TRIG:SOUR": "IMM", "TRIG:COUN": "1"},
        **{"DISP": "1", "DISP:TEXT": '""', "*ESE": "0"},
    }

    def commands(self) -> Handlers:
        self.slots = {channel // 100 * 100 for channel in self.inputs}
        set_nplc = self._setter("nplc", lambda text: number(text, 0.02, 200))
        return {
            "ABOR": lambda _: setattr(self, "_scanning", False),
            "SYST:CTYP?": lambda text: (
                f"HEWLETT-PACKARD,{'34901A,0,2.3' if number(text, 100, 300) in self.slots else '0,0,0'}"
            ),
            **{f"CONF:{name}": partial(self._configure, partial(self._as_electrical, name)) for name in FUNCTIONS},
            "CONF:TEMP": partial(self._configure, self._as_thermocouple),
            **{f"{name}:NPLC": set_nplc for name in (*FUNCTIONS, "TEMP")},
            **dict.fromkeys(("ZERO:AUTO", "TEMP:TRAN:TC:RJUN:TYPE"), self._check_list),
            "INP:IMP:AUTO": self._setter("high_impedance", switch),
            "TEMP:TRAN:TC:CHEC": self._setter("checked", switch),
            "UNIT:TEMP": self._setter("unit", str),
            "ROUT:SCAN": lambda text: setattr(self, "_scan", self._listed(text)[1]),
            "ROUT:SCAN?": lambda _: _as_block(f"(@{','.join(map(str, self._scan))})"),
            "ROUT:SCAN:SIZE?": lambda _: f"+{len(self._scan)}",
            "READ?": lambda _: self._start(self.reply),
            "INIT": lambda _: self._start(lambda text: setattr(self, "_memory", text)),
            "FETC?": lambda _: self._fetch(),
            "DIAG:DMM:CYCL?": lambda _: "+0,+0,+0",
            "DIAG:REL:CYCL?": lambda text: ",".join("+0" for _ in self._listed(text)[1]),
            "DIAG:PEEK:SLOT:DATA?": lambda _: '"SIMULATED"',
        }

    def power_on(self) -> None:
        super().power_on()
        self._scanning = True  # as shipped, it resumes its last scan

    def reset(self) -> None:
        super().reset()
        self._set_up: dict[int, _Input] = {}
        self._scan: list[int] = []
        self._scanning, self._memory = False, ""

    def _listed(self, text: str) -> tuple[list[str], list[int]]:
        parameters, channels = channel_list(text)
        if any(channel // 100 * 100 not in self.slots for channel in channels):
            raise Refused(-222)
        return parameters, channels

    def _check_list(self, text: str) -> None:
        self._listed(text)

    def _setter(self, name: str, parse: Callable[[str], object]) -> Callable[[str], None]:
        def set_each(text: str) -> None:
            parameters, channels = self._listed(text)
            for channel in channels:
                setattr(self._set_up.setdefault(channel, _Input()), name, parse(parameters[0]))

        return set_each

    def _as_electrical(self, function: str, parameters: list[str]) -> _Input:
        return _Input(function, nominal=FUNCTIONS[function].range_for(parameters[0]))

    def _as_thermocouple(self, parameters: list[str]) -> _Input:
        letter = parameters[1] if len(parameters) > 1 else "J"
        if parameters[0] != "TC" or letter not in [*"BEJKNRST"]:
            raise Refused(-224)
        return _Input("TEMP", letter)

    def _configure(self, make: Callable[[list[str]], _Input], text: str) -> None:
        parameters, channels = self._listed(text)
        function = make(parameters).function
        if self._scanning or not all(_is_wired_for(function, channel % 100) for channel in channels):
            raise Refused(-221)
        self._set_up |= {channel: make(parameters) for channel in channels}
        self._scan, self.kept["FORM:READ:CHAN"] = channels, "0"

    def _start(self, then: Callable[[str], object]) -> None:
        if self._scanning or not self._scan:
            raise Refused(-213 if self._scanning else -221)
        self._memory = ""
        self._sweep(self._scan, [], then)

    def _fetch(self) -> str:
        if not self._memory:
            raise Refused(-230)
        return self._memory

    def _sweep(self, channels: list[int], fields: list[str], then: Callable[[str], object]) -> None:
        if not channels:
            then(",".join(fields))
            return
        channel, setting = channels[0], self._set_up.get(channels[0], _Input())
        label = [str(channel)] if self.kept["FORM:READ:CHAN"] == "1" else []
        self.integrate(
            self.integration_s(setting.nplc),
            lambda: f"{self._value(channel, setting):+.8E}",
            lambda reading: self._sweep(channels[1:], [*fields, reading, *label], then),
        )

    def _value(self, channel: int, setting: _Input) -> float:
        if not setting.letter:
            loaded = setting.function == "VOLT" and not setting.high_impedance
            value = self.at_input(channel, FUNCTIONS[setting.function].unit)
            return ranged(value * (LOADED if loaded else 1.0), setting.nominal)
        name = self.inputs.get(channel)
        kelvin = self.sensors.kelvin(name, setting.letter, checked=setting.checked) if name else math.nan
        if not math.isfinite(kelvin):
            return -OVERLOAD if kelvin < 0 else OVERLOAD
        return {"K": kelvin, "F": kelvin * 1.8 - 459.67}.get(setting.unit, kelvin - ZERO_CELSIUS_K)


def _is_wired_for(function: str, number_on_card: int) -> bool:
    if (function == "CURR") != (number_on_card in _CURRENT_INPUTS):
        return False
    return function != "FRES" or number_on_card <= _LAST_FOUR_WIRE_INPUT


def _as_block(text: str) -> str:
    """IEEE 488.2's definite-length block: the number of digits, the number of bytes, and the bytes."""
    return f"#{len(str(len(text)))}{len(text)}{text}"
