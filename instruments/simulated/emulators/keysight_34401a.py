"""An emulated 34401A. Its 10 MOhm input loads a 10 kOhm thermopile, and on RS-232 it reads only in remote."""

from collections.abc import Callable

from .scpi_device import OVERLOAD, Refused, ScpiDevice, number, ranged

LOADED = 1e7 / (1e7 + 1e4)


class Keysight34401Emulator(ScpiDevice):
    IDENTITY = "HEWLETT-PACKARD,34401A,SIMULATED,11-5-2"
    KEPT = {"ZERO:AUTO": "1", "INP:IMP:AUTO": "0", "TRIG:SOUR": "IMM", "SAMP:COUN": "1"}  # noqa: RUF012 - a ClassVar
    terminals = "FRON"

    def commands(self) -> dict[str, Callable[[str], str | None]]:
        return {
            "SYST:REM": lambda _: self._set_remote(True),
            "SYST:LOC": lambda _: self._set_remote(False),
            "CONF:VOLT:DC": self._configure,
            "VOLT:DC:NPLC": lambda text: setattr(self, "_nplc", number(text, 0.02, 100)),
            "ROUT:TERM?": lambda _: self.terminals,
            "READ?": lambda _: self._read(),
        }

    def power_on(self) -> None:
        super().power_on()
        self.remote = not self.settings.on_rs232

    def reset(self) -> None:
        super().reset()
        self._range_V, self._nplc = 1000.0, 10.0

    def _set_remote(self, remote: bool) -> None:
        if not self.settings.on_rs232:
            raise Refused(514)
        self.remote = remote

    def _configure(self, text: str) -> None:
        wanted_V = number(text, 0, 1000) if text else 1000.0
        self.reset()
        self._range_V = min(nominal for nominal in self.settings.RANGES_V if nominal >= wanted_V)

    def _read(self) -> None:
        if not self.remote:
            raise Refused(550)
        self.work(self.integration_s(self._nplc) if self.kept["TRIG:SOUR"] == "IMM" else 1e9, self._convert)

    def _convert(self) -> None:
        volts = ranged(self.volts(1) * (1.0 if self.kept["INP:IMP:AUTO"] == "1" else LOADED), self._range_V)
        self.status |= 8 * (abs(volts) == OVERLOAD)
        self.reply(f"{volts:+.8E}")
