"""The SCPI grammar, error queue and status that the emulated meters share."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar

from ...drivers.scpi_meter import ScpiSettings
from ..sensors import Sensors
from ..timeline import Timeline
from .device import Device

OVERLOAD = 9.9e37
_KEYWORDS = (
    "ABORt AUTO AZERo CHANnel CHECk CLEar CONFigure CONTinuous COUNt CTYPe DATA DC DFILter ELEMents ERRor FETCh FORMat "
    "FRESh FUNCtion IMPedance INITiate INPut LFRequency LOCal LPASs NPLCycles PRESet QUEue RANGe READing REFerence "
    "REMote RJUNction ROUTe SAMPle SCAN SENSe SOURce STATe STATus SYSTem TC TEMPerature TERMinals TRANsducer TRIGger "
    "TYPE UNIT VOLTage ZERO"
)
_SHORT = {
    spelling: short
    for word in _KEYWORDS.split(" ")
    for short in [re.sub("[a-z]", "", word)]
    for spelling in (short, word.upper())
}
_ERRORS = {
    -113: "Undefined header",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Queue overflow",
    514: "Command allowed only with RS-232",
    550: "Command not allowed in local",
}


class Refused(Exception):
    """Carries a SCPI error code."""


def switch(text: str) -> bool:
    if text not in ("0", "1", "ON", "OFF"):
        raise Refused(-224)
    return text in ("1", "ON")


def number(text: str, low: float, high: float) -> float:
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,2})?", text):
        raise Refused(-224)
    if not low <= float(text) <= high:
        raise Refused(-222)
    return float(text)


def ranged(volts: float, range_V: float) -> float:
    return volts if abs(volts) <= 1.2 * range_V else OVERLOAD * (1 if volts > 0 else -1)


class ScpiDevice(Device):
    """A model gives its `commands` by header, in short form and without SENS. A handler may return a reply."""

    IDENTITY: ClassVar[str]
    PLUS: ClassVar[str] = "+"
    KEPT: ClassVar[Mapping[str, str]] = {}
    """Settings that are only kept, with their values after *RST."""

    def __init__(
        self, timeline: Timeline, seed: int, settings: ScpiSettings, sensors: Sensors, inputs: Mapping[int, str]
    ) -> None:
        super().__init__(timeline, seed)
        self.settings, self.sensors, self.inputs = settings, sensors, inputs
        self.kept: dict[str, str] = {}
        self.reply_end = "\r\n" if settings.on_rs232 else "\n"
        self._commands: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: self.IDENTITY,
            "*OPC?": lambda _: "1",
            "*RST": lambda _: self.reset(),
            "*CLS": lambda _: self._clear_status(0),
            "*ESR?": lambda _: self._event_status(),
            "SYST:ERR?": lambda _: self._next_error(),
            **self.commands(),
        }
        self.power_on()

    @abstractmethod
    def commands(self) -> dict[str, Callable[[str], str | None]]: ...

    def power_on(self) -> None:
        self._clear_status(128)
        self.reset()

    def reset(self) -> None:
        self.kept = dict(self.KEPT)

    def _clear_status(self, status: int) -> None:
        self.errors: deque[int] = deque()
        self.status = status

    def _event_status(self) -> str:
        status, self.status = self.status, 0
        return f"{self.PLUS}{status}"

    def _next_error(self) -> str:
        code = self.errors.popleft() if self.errors else 0
        return f'{self.PLUS * (code >= 0)}{code},"{_ERRORS.get(code, "No error")}"'

    def error(self, code: int) -> None:
        self.status |= 32 if code == -113 else 16 if code < 0 else 8
        if len(self.errors) < 10:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def real_time(self, byte: int) -> bool:
        if cleared := byte == 3 and self.settings.on_rs232:
            self.clear()
        return cleared

    def integration_s(self, nplc: float) -> float:
        return 2 * nplc / self.settings.mains + 0.015

    def volts(self, number: int) -> float:
        return self.sensors.volts(self.inputs[number]) if number in self.inputs else 0.0

    def handle(self, line: str) -> None:
        path: list[str] = []
        for command in filter(None, map(str.strip, line.upper().split(";"))):
            header, _, argument = command.partition(" ")
            words = header.lstrip(":").removesuffix("?").split(":")
            if not words[0].startswith("*"):
                words = [*([] if header.startswith(":") else path), *map(_shortened, words)]
                path = words[:-1]
            try:
                self._obey(":".join(words).removeprefix("SENS:"), header.endswith("?"), argument.strip())
            except Refused as refusal:
                self.error(refusal.args[0])

    def _obey(self, name: str, asked: bool, argument: str) -> None:
        if handler := self._commands.get(name + "?" * asked):
            if (answer := handler(argument)) is not None:
                self.reply(answer)
        elif name not in self.kept:
            raise Refused(-113)
        elif asked:
            self.reply(self.kept[name])
        else:
            self.kept[name] = {"ON": "1", "OFF": "0"}.get(argument, argument)


def _shortened(word: str) -> str:
    keyword = word.rstrip("0123456789")
    return _SHORT.get(keyword, "?") + word[len(keyword) :]
