"""An emulated 34401A. Its 10 MOhm input loads a 10 kOhm thermopile, and on RS-232 it reads only in remote."""

from collections.abc import Callable
from functools import partial

from .scpi_device import FUNCTIONS, LOADED, OVERLOAD, Handlers, Refused, ScpiDevice, number, ranged

_NPLC = (0.02, 100.0)
_MEMORY = 512
_DEVICE_ERROR = 8


class Keysight34401Emulator(ScpiDevice):
    IDENTITY = "HEWLETT-PACKARD,34401A,SIMULATED,11-5-2"
    KEPT = {  # noqa: RUF012 - a ClassVar of the base
        **{f"{function}:RANG:AUTO": "1" for function in FUNCTIONS},
        **{f"{function}:RANG": f"{kind.ranges[-1]:+.8E}" for function, kind in FUNCTIONS.items()},
        **{f"{function}:NPLC": "+1.00000000E+01" for function in FUNCTIONS},
        **{"ZERO:AUTO": "1", "INP:IMP:AUTO": "0", "TRIG:SOUR": "IMM", "SAMP:COUN": "1", "TRIG:COUN": "1"},
        **{"TRIG:DEL": "0", "TRIG:DEL:AUTO": "1", "DISP": "1", "DISP:TEXT": '""', "SYST:BEEP:STAT": "1"},
    }
    terminals = "FRON"

    def commands(self) -> Handlers:
        handlers: Handlers = {
            **dict.fromkeys(("SYST:REM", "SYST:RWL"), lambda _: self._set_remote(True)),
            "SYST:LOC": lambda _: self._set_remote(False),
            "SYST:BEEP": lambda _: None,
            "SYST:VERS?": lambda _: "1991.0",
            "FUNC": self._select,
            "FUNC?": lambda _: f'"{self._function}"',
            "SAMP:COUN": lambda text: self.kept.update({"SAMP:COUN": f"{number(text, 1, _MEMORY):.0f}"}),
            "ROUT:TERM?": lambda _: self.terminals,
            "READ?": lambda _: self._trigger(lambda readings: self.reply(",".join(readings))),
            "INIT": lambda _: self._trigger(lambda readings: setattr(self, "_memory", readings)),
            "FETC?": lambda _: self._fetch(),
            "DATA:POIN?": lambda _: f"+{len(self._memory)}",
        }
        for function in FUNCTIONS:
            handlers[f"CONF:{function}"] = partial(self._configure, function)
            handlers[f"MEAS:{function}?"] = partial(self._measure, function)
            handlers[f"{function}:RANG"] = partial(self._set_range, function)
            handlers[f"{function}:NPLC"] = partial(self._set_nplc, function)
        return handlers

    def power_on(self) -> None:
        super().power_on()
        self.remote = not self.settings.on_rs232

    def reset(self) -> None:
        super().reset()
        self._function = "VOLT"
        self._memory: list[str] = []

    def _set_remote(self, remote: bool) -> None:
        if not self.settings.on_rs232:
            raise Refused(514)
        self.remote = remote

    def _select(self, text: str) -> None:
        if (function := text.strip("'\"").removesuffix(":DC")) not in FUNCTIONS:
            raise Refused(-224)
        self._function = function

    def _set_range(self, function: str, text: str) -> None:
        nominal = FUNCTIONS[function].range_for(text)
        self.kept |= {f"{function}:RANG": f"{nominal:+.8E}", f"{function}:RANG:AUTO": "0"}

    def _set_nplc(self, function: str, text: str) -> None:
        self.kept[f"{function}:NPLC"] = f"{number(text, *_NPLC):+.8E}"

    def _configure(self, function: str, text: str) -> None:
        self.reset()
        self._function = function
        if (wanted := text.partition(",")[0].strip()) not in ("", "DEF", "AUTO"):
            self._set_range(function, wanted)

    def _measure(self, function: str, text: str) -> None:
        self._configure(function, text)
        self._trigger(lambda readings: self.reply(*readings))

    def _fetch(self) -> str:
        if not self._memory:
            raise Refused(-230)
        return ",".join(self._memory)

    def _trigger(self, then: Callable[[list[str]], object]) -> None:
        if not self.remote:
            raise Refused(550)
        if self.kept["TRIG:SOUR"] != "IMM":
            self.hang()
            return
        self._sample([], then)

    def _sample(self, readings: list[str], then: Callable[[list[str]], object]) -> None:
        if len(readings) == int(self.kept["SAMP:COUN"]):
            then(readings)
            return
        duration_s = self.integration_s(float(self.kept[f"{self._function}:NPLC"]))
        self.integrate(duration_s, self._convert, lambda reading: self._sample([*readings, reading], then))

    def _convert(self) -> str:
        function, kind = self._function, FUNCTIONS[self._function]
        loaded = kind.unit == "V" and self.kept["INP:IMP:AUTO"] != "1"
        nominal = kind.ranges[-1] if self.kept[f"{function}:RANG:AUTO"] == "1" else float(self.kept[f"{function}:RANG"])
        value = ranged(self.at_input(1, kind.unit) * (LOADED if loaded else 1.0), nominal)
        self.status |= _DEVICE_ERROR * (abs(value) == OVERLOAD)
        return f"{value:+.8E}"
