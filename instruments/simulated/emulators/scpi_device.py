"""The SCPI grammar, error queue and status that the emulated meters share."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from ...channel import Channel
from ...drivers.scpi_meter import ScpiSettings
from ..sensors import Sensors
from ..terminals import measured
from ..timeline import Timeline
from .device import Device

OVERLOAD = 9.9e37
LOADED = 1e7 / (1e7 + 1e4)
"""What is left of a 10 kOhm thermopile's voltage across a 10 MOhm input."""
_OVER_RANGE = 1.2
_ERROR_QUEUE = 10
_POWER_ON, _COMMAND_ERROR, _EXECUTION_ERROR, _DEVICE_ERROR = 128, 32, 16, 8
_FOR_EVER_S = 1e9
Handlers = dict[str, Callable[[str], str | None]]
_KEYWORDS = (
    "ABORt ALL AUTO AZERo BEEPer CHANnel CHECk CLEar CLOSe CONFigure CONTinuous COUNt CTYPe CURRent CYCLes DATA DC "
    "DELay DFILter DIAGnostic DISPlay DMM ELEMents ERRor FETCh FORMat FRESh FRESistance FUNCtion IMPedance INITiate "
    "INPut INPutimpedance LFRequency LOCal LPASs MEASure NPLCycles ODETector PEEK POINts PRESet QUEue RANGe READing "
    "REFerence RELay REMote RESistance RJUNction ROUTe RSELect RWLock SAMPle SCAN SENSe SIZE SLOT SOURce STATe STATus "
    "SYSTem TC TEMPerature TERMinals TEXT TRANsducer TRIGger TYPE UNIT VERSion VOLTage ZERO"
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
    """A parameter that is ON or OFF."""
    if text not in ("0", "1", "ON", "OFF"):
        raise Refused(-224)
    return text in ("1", "ON")


def number(text: str, low: float, high: float) -> float:
    """A numeric parameter within its limits."""
    if text in ("MIN", "MAX"):
        return low if text == "MIN" else high
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,2})?", text):
        raise Refused(-224)
    if not low <= float(text) <= high:
        raise Refused(-222)
    return float(text)


def ranged(value: float, nominal: float) -> float:
    """The value, or the overload code if the range cannot hold it."""
    return value if abs(value) <= _OVER_RANGE * nominal else OVERLOAD * (1 if value > 0 else -1)


class MeterFunction(NamedTuple):
    """What a multimeter can be set to measure."""

    unit: str
    ranges: tuple[float, ...]

    def range_for(self, text: str) -> float:
        """The lowest range that holds a range parameter, or the highest if the meter is to choose."""
        wanted = self.ranges[-1] if text in ("", "AUTO", "DEF") else number(text, 0, self.ranges[-1])
        return min(nominal for nominal in self.ranges if nominal >= wanted)


_OHMS = MeterFunction("ohm", tuple(10.0**power for power in range(2, 9)))
FUNCTIONS = {
    "VOLT": MeterFunction("V", (0.1, 1.0, 10.0, 100.0, 1000.0)),
    "CURR": MeterFunction("A", (0.01, 0.1, 1.0, 3.0)),
    "RES": _OHMS,
    "FRES": _OHMS,
}


class ScpiDevice(Device):
    """A model gives its `commands` by header, in short form and without SENS or DC. A handler may return a reply."""

    IDENTITY: ClassVar[str]
    PLUS: ClassVar[str] = "+"
    KEPT: ClassVar[Mapping[str, str]] = {}
    """Settings that are only kept, with their values after *RST."""

    def __init__(
        self, timeline: Timeline, seed: int, settings: ScpiSettings, sensors: Sensors, own: Mapping[str, Channel]
    ) -> None:
        super().__init__(timeline, seed)
        self.settings, self.sensors = settings, sensors
        self.inputs = {channel.input: name for name, channel in own.items()}
        self.kept: dict[str, str] = {}
        self._hanging = False
        self.reply_end = "\r\n" if settings.on_rs232 else "\n"
        self._commands: Handlers = {
            "*IDN?": lambda _: self.IDENTITY,
            "*OPC?": lambda _: "1",
            "*WAI": lambda _: None,
            "*RST": lambda _: self.reset(),
            "*CLS": lambda _: self._clear_status(0),
            "*ESR?": lambda _: self._event_status(),
            "SYST:ERR?": lambda _: self._next_error(),
            **self.commands(),
        }
        self.power_on()

    @abstractmethod
    def commands(self) -> Handlers: ...

    def power_on(self) -> None:
        self._clear_status(_POWER_ON)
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
        self.status |= _COMMAND_ERROR if code == -113 else _EXECUTION_ERROR if code < 0 else _DEVICE_ERROR
        if len(self.errors) < _ERROR_QUEUE:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def real_time(self, byte: int) -> bool:
        if cleared := byte == 3 and self.settings.on_rs232:
            self.clear()
        return cleared

    def integration_s(self, nplc: float) -> float:
        return 2 * nplc / self.settings.mains + 0.015

    def integrate(self, duration_s: float, convert: Callable[[], str], then: Callable[[str], object]) -> None:
        """An integrating meter gives the mean over its time, which for a steady change is the value halfway."""

        def halfway() -> None:
            reading = convert()
            self.work(duration_s / 2, lambda: then(reading))

        self.work(duration_s / 2, halfway)

    def hang(self) -> None:
        """Waits for what never comes, and takes no command until a device clear."""
        self._hanging = True
        self.work(_FOR_EVER_S, lambda: None)

    def clear(self) -> None:
        super().clear()
        self._hanging = False

    def connected(self) -> None:
        super().connected()
        if self._hanging and not self.settings.on_rs232:  # a new socket stands for the bus's device clear
            self.clear()

    def at_input(self, number: int, unit: str = "V") -> float:
        """What the input gives in "V", "A" or "ohm"."""
        return measured(self.sensors, self.inputs.get(number), unit)

    def handle(self, line: str) -> None:
        for name, asked, argument in commands_in(line):
            try:
                self._obey(name, asked, argument)
            except Refused as refusal:
                self.error(refusal.args[0])

    def knows(self, name: str, asked: bool) -> bool:
        """Whether the header is one of this model's."""
        return name + "?" * asked in self._commands or name in self.kept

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


def commands_in(line: str) -> list[tuple[str, bool, str]]:
    """For each command of a line: its header in short form, whether it is a query, and its parameters."""
    found, path = [], []
    for command in filter(None, map(str.strip, line.upper().split(";"))):
        header, _, argument = command.partition(" ")
        words = header.lstrip(":").removesuffix("?").split(":")
        if not words[0].startswith("*"):
            words = [*([] if header.startswith(":") else path), *map(_shortened, words)]
            path = words[:-1]
        name = ":".join(words).removeprefix("SENS:").replace(":DC", "")
        found.append((name, header.endswith("?"), argument.strip()))
    return found


def channel_list(text: str) -> tuple[list[str], list[int]]:
    """The parameters before a channel list such as (@101,103:105), and its channels in ascending order."""
    if not (match := re.fullmatch(r"(.*?),? *\(@(\d{3}(?: *[,:] *\d{3})*)\)", text)):
        raise Refused(-224)
    spans = [[int(end) for end in part.split(":")] for part in match[2].split(",")]
    channels = sorted({channel for span in spans for channel in range(span[0], span[-1] + 1)})
    return [part.strip() for part in match[1].split(",")], channels


def _shortened(word: str) -> str:
    keyword = word.rstrip("0123456789")
    return _SHORT.get(keyword, "?") + word[len(keyword) :]
