"""Keithley 2182 and 2182A nanovoltmeter."""

from pydantic import Field

from ..registry import Driver
from ..settings import Channel
from .scpi_meter import ScpiMeter, ScpiSettings


class Keithley2182Settings(ScpiSettings):
    RANGES_V = (0.01, 0.1, 1.0, 10.0, 100.0)

    nplc: float = Field(default=5.0, ge=0.01, le=50)

    def channel_problem(self, channel: Channel) -> str | None:
        if channel.input not in (1, 2):
            return "a 2182A has the inputs 1 and 2"
        if not channel.wired_as_volts:
            return "on a 2182A a thermocouple needs as_millivolts = true and a cold_junction"
        if channel.input == 2 and channel.largest_V and channel.largest_V > 10:
            return "the highest range of input 2 is 10 V"
        return super().channel_problem(channel)

    def range_V(self, channel: Channel) -> float | None:
        nominal = super().range_V(channel)
        return max(nominal, 0.1) if nominal and channel.input == 2 else nominal


class Keithley2182(ScpiMeter):
    MODELS = ("2182A", "2182")

    def _set_up(self) -> dict[str, str]:
        self._command(":INIT:CONT OFF", ":ABOR", ":SENS:FUNC 'VOLT'", f":SENS:VOLT:NPLC {self._settings.nplc:g}")
        for channel in self._channels.values():
            node, nominal = f":SENS:VOLT:CHAN{channel.input}", self._settings.range_V(channel)
            self._command(
                f":SENS:CHAN {channel.input}",
                f"{node}:RANG {nominal:g}" if nominal else f"{node}:RANG:AUTO 1",
                f"{node}:LPAS OFF",
                f"{node}:DFIL:STAT OFF",  # the moving filter would correlate samples and hide their scatter
                f"{node}:REF:STAT 0",
            )
        self._command(":SYST:AZER:STAT 1", ":FORM:ELEM READ", ":TRIG:SOUR IMM", ":TRIG:COUN 1")
        return {"line_frequency": self._link.query(":SYST:LFR?", r"\+?[56]0")[0]}

    def _trigger(self) -> dict[str, str]:
        texts = {}
        for name, channel in self._channels.items():
            if len(self._channels) > 1:
                self._link.send(f":SENS:CHAN {channel.input}")
            texts[name] = self._ask_reading(":READ?")
        return texts


DRIVER = Driver(Keithley2182Settings, Keithley2182)
