"""The meter behind the `scpi` driver: a Keithley DAQ6510 if the plan names one, and otherwise just what the plan says.

A command that the emulator does not know, but the plan holds, is taken on trust. A rehearsal thus proves a plan's
channels and timing, and only for a DAQ6510 its commands too.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from ....physics import thermocouple
from ....physics.constants import ZERO_CELSIUS_K
from ...channel import Channel
from ...drivers.scpi import PlannedScpiSettings
from ..sensors import ROOM_K, Sensors
from ..terminals import meter_number
from ..timeline import Timeline
from .scpi_device import FUNCTIONS, LOADED, OVERLOAD, Handlers, Refused, ScpiDevice, channel_list, commands_in, ranged

_CHOICES = {
    "FUNC": (*FUNCTIONS, "TEMP"),
    "VOLT:INP": ("MOHM10", "AUTO"),
    "TEMP:TRAN": ("TC",),
    "TEMP:TC:TYPE": ("K", *"BEJNRST"),
    "TEMP:TC:RJUN:RSEL": ("SIM", "INT"),
    "TEMP:ODET": ("ON", "OFF", "1", "0"),
    "TEMP:UNIT": ("CELS", "KELV", "FAHR"),
}
"""The DAQ6510's settings that are modelled, for each channel. The first choice of each holds after *RST."""
_SIMULATED_JUNCTION_K = ZERO_CELSIUS_K + 23
_SHARE_OF_READ_TIME = 0.8


@dataclass
class _CardInput:
    chosen: dict[str, str] = field(default_factory=lambda: {key: words[0] for key, words in _CHOICES.items()})
    nominal: dict[str, float] = field(default_factory=dict)
    """By function, its fixed range."""


class PlannedScpiEmulator(ScpiDevice):
    PLUS = ""

    def __init__(
        self, timeline: Timeline, seed: int, settings: PlannedScpiSettings, sensors: Sensors, own: Mapping[str, Channel]
    ) -> None:
        self._plan, self._is_daq6510 = settings, "DAQ6510" in settings.model.upper()
        self._fields: dict[str, dict[int, str]] = {}
        for name, channel in own.items():
            query, number = settings.source_of(channel)
            self._fields.setdefault(query, {})[number] = name
        self.taken_on_trust: set[str] = set()
        """The plan's lines that were not understood."""
        super().__init__(timeline, seed, settings, sensors, own)

    def commands(self) -> Handlers:
        maker = "KEITHLEY INSTRUMENTS" if self._is_daq6510 else "FLAMEPROBE"
        model = self._plan.model.replace(",", " ").upper().removeprefix("MODEL ") or "ANY"
        handlers: Handlers = {"*IDN?": lambda _: f"{maker},MODEL {model},SIMULATED,1.7.12b"}
        if self._is_daq6510:
            handlers |= {key: partial(self._choose, key) for key in _CHOICES}
            handlers |= {f"{function}:RANG": partial(self._set_range, function) for function in FUNCTIONS}
            handlers |= {f"{function}:NPLC": self._check_list for function in _CHOICES["FUNC"]}
            handlers |= {"ROUT:CLOS": self._close, "READ?": lambda _: self._read()}
        return handlers

    def reset(self) -> None:
        super().reset()
        self._card: dict[int, _CardInput] = {}
        self._closed = 0
        self._modelled = True
        """False once a command was taken on trust, for then nobody knows how the meter is set."""

    def handle(self, line: str) -> None:
        line = line.strip()
        understood = self._modelled and all(self._understands(*command) for command in commands_in(line))
        if understood or not (line in self._fields or line in self._plan.setup):
            super().handle(line)
            return
        self.taken_on_trust.add(line)
        self._modelled = False
        if fields := self._fields.get(line):
            self.integrate(len(fields) * self._each_s, lambda: self._as_planned(fields), self.reply)

    def _understands(self, name: str, asked: bool, argument: str) -> bool:
        """Of a DAQ6510, only the card's inputs are modelled, with the choices above."""
        if name.startswith("*") or not self.knows(name, asked):
            return self.knows(name, asked)
        if asked:
            return not argument and (name != "READ" or bool(self._closed) or self._closes_first)
        return "(@" in argument and (name not in _CHOICES or _word(argument.partition(",")[0]) in _CHOICES[name])

    @property
    def _closes_first(self) -> bool:
        return all(commands_in(query)[0][0] == "ROUT:CLOS" for query in self._fields)

    @property
    def _each_s(self) -> float:
        return _SHARE_OF_READ_TIME * self._plan.read_time

    def _as_planned(self, fields: dict[int, str]) -> str:
        numbers = [meter_number(self.sensors, fields[at]) if at in fields else 0.0 for at in range(1, max(fields) + 1)]
        return ",".join(f"{number if math.isfinite(number) else OVERLOAD:+.8E}" for number in numbers)

    def _listed(self, text: str) -> tuple[str, list[_CardInput]]:
        parameters, channels = channel_list(text)
        if any(channel // 100 not in (1, 2) for channel in channels):
            raise Refused(-222)
        return _word(parameters[0]), [self._card.setdefault(channel, _CardInput()) for channel in channels]

    def _check_list(self, text: str) -> None:
        self._listed(text)

    def _choose(self, key: str, text: str) -> None:
        word, inputs = self._listed(text)
        if word not in _CHOICES[key]:
            raise Refused(-224)
        for each in inputs:
            each.chosen[key] = word

    def _set_range(self, function: str, text: str) -> None:
        word, inputs = self._listed(text)
        for each in inputs:
            each.nominal[function] = FUNCTIONS[function].range_for(word)

    def _close(self, text: str) -> None:
        self._listed(text)
        self._closed = channel_list(text)[1][0]

    def _read(self) -> None:
        number, setting = self._closed, self._card.get(self._closed, _CardInput())
        self.integrate(self._each_s, lambda: f"{self._value(number, setting):.6E}", self.reply)

    def _value(self, number: int, setting: _CardInput) -> float:
        function, name = setting.chosen["FUNC"], self.inputs.get(number)
        if name is None:
            return 0.0 if function in ("VOLT", "CURR") else OVERLOAD
        if function == "TEMP":
            return self._temperature(name, setting.chosen)
        channel, kind = self.sensors.channels[name], FUNCTIONS[function]
        value = self.sensors.volts(name) if channel.thermocouple else meter_number(self.sensors, name)
        if channel.thermocouple is None and kind.unit not in (channel.terminal_unit, channel.measured_in):
            value = math.inf if kind.unit == "ohm" else 0.0  # it is set to measure something that is not there
        loaded = function == "VOLT" and setting.chosen["VOLT:INP"] != "AUTO" and channel.role == "radiometer"
        nominal = setting.nominal.get(function, kind.ranges[-1])
        return ranged(0.0 if math.isnan(value) else value * (LOADED if loaded else 1.0), nominal)

    def _temperature(self, name: str, chosen: dict[str, str]) -> float:
        letter = chosen["TEMP:TC:TYPE"]
        kelvin = self.sensors.kelvin(name, letter, checked=chosen["TEMP:ODET"] in ("ON", "1"))
        if math.isfinite(kelvin) and chosen["TEMP:TC:RJUN:RSEL"] == "SIM":  # it takes its terminals to be at 23 degC
            kelvin = thermocouple.temperature_K(
                letter, thermocouple.emf_V(letter, kelvin, ROOM_K), _SIMULATED_JUNCTION_K
            )
        if not math.isfinite(kelvin):
            return OVERLOAD
        return {"KELV": kelvin, "FAHR": kelvin * 1.8 - 459.67}.get(chosen["TEMP:UNIT"], kelvin - ZERO_CELSIUS_K)


def _word(parameter: str) -> str:
    return parameter.strip(" '\"").removesuffix(":DC")
