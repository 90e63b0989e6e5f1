"""An emulated Keithley 2182A. It starts as the real one does: triggering by itself, with its moving filter on."""

from collections import deque

from .scpi_device import Handlers, Refused, ScpiDevice, number, ranged

_EACH_CHANNEL = {"RANG": "100", "RANG:AUTO": "1", "LPAS": "0", "DFIL:STAT": "1", "REF:STAT": "0"}


class Keithley2182Emulator(ScpiDevice):
    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2182A,SIMULATED,C02  /A02"
    PLUS = ""
    KEPT = {  # noqa: RUF012 - a ClassVar of the base
        **{f"VOLT:CHAN{n}:{name}": value for n in (1, 2) for name, value in _EACH_CHANNEL.items()},
        **{"INIT:CONT": "0", "CHAN": "1", "VOLT:NPLC": "5.00", "SYST:AZER:STAT": "1", "FORM:ELEM": "READ"},
        **{"TRIG:SOUR": "IMM", "TRIG:COUN": "1"},
    }

    def commands(self) -> Handlers:
        self.reply_end = "\r"
        return {
            **dict.fromkeys(("ABOR", "FUNC", "STAT:QUE:CLE", "STAT:PRES"), lambda _: None),
            **{f"VOLT:CHAN{n}:RANG": lambda text, n=n: self._set_range(n, text) for n in (1, 2)},
            "*OPC?": lambda _: self.hang() if self.kept["INIT:CONT"] == "1" else "1",  # it is never idle then
            "FUNC?": lambda _: '"VOLT:DC"',
            "CHAN": lambda text: self.kept.update(CHAN=f"{number(text, 1, 2):.0f}"),
            "VOLT:NPLC": lambda text: self.kept.update({"VOLT:NPLC": f"{number(text, 0.01, self.settings.mains):.2f}"}),
            "SYST:LFR?": lambda _: f"{round(self.settings.mains, -1):.0f}",
            "READ?": lambda _: self._read(),
            **dict.fromkeys(("FETC?", "DATA?"), lambda _: self._stale()),
        }

    def power_on(self) -> None:
        super().power_on()
        self.kept["INIT:CONT"] = "1"

    def reset(self) -> None:
        super().reset()
        self._recent: deque[float] = deque(maxlen=10)
        self._last: str | None = None

    def _set_range(self, channel: int, text: str) -> None:
        wanted_V, node = number(text, 0, 120 if channel == 1 else 12), f"VOLT:CHAN{channel}:RANG"
        nominal = min(each for each in self.settings.RANGES_V[channel - 1 :] if 1.2 * each >= wanted_V)
        self.kept.update({node: f"{nominal:g}", f"{node}:AUTO": "0"})

    def _stale(self) -> str:
        if self._last is None:
            raise Refused(-230)
        return self._last

    def _read(self) -> None:
        if self.kept["INIT:CONT"] == "1":
            self.error(-213)
        self.integrate(self.integration_s(float(self.kept["VOLT:NPLC"])), self._convert, self.reply)

    def _convert(self) -> str:
        node, volts = f"VOLT:CHAN{self.kept['CHAN']}", self.at_input(int(self.kept["CHAN"]))
        self._recent.append(volts)
        if self.kept[f"{node}:DFIL:STAT"] == "1":
            volts = sum(self._recent) / len(self._recent)
        volts = ranged(volts, 100.0 if self.kept[f"{node}:RANG:AUTO"] == "1" else float(self.kept[f"{node}:RANG"]))
        self._last = "+9.9E37" if abs(volts) > 1e37 else f"{volts:+.8E}"
        return self._last
