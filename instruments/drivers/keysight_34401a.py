"""HP, Agilent and Keysight 34401A and 34461A multimeters."""

from pydantic import field_validator

from ..links.ports import FlowControl, Framing
from ..registry import Driver
from ..settings import Channel
from .scpi_meter import ScpiMeter, ScpiSettings, function_of, one_of


class Keysight34401Settings(ScpiSettings):
    RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
    MEASURES = ("V", "K", "A", "ohm")

    nplc: float = 10.0
    framing: Framing = "8N2"
    flow_control: FlowControl = "dtr-dsr"

    @field_validator("nplc")
    @classmethod
    def _offered(cls, nplc: float) -> float:
        return one_of(nplc, (0.02, 0.2, 1, 10, 100))

    def channel_problem(self, channel: Channel) -> str | None:
        if channel.input != 1:
            return "this meter has only input 1"
        if channel.measured_in == "K":
            return "on this meter a thermocouple needs as_millivolts = true and a cold_junction"
        return super().channel_problem(channel)


class Keysight34401(ScpiMeter):
    MODELS = ("34401A", "34461A")
    NEEDS_REMOTE = True

    def _set_up(self) -> dict[str, str]:
        (channel,) = self._channels.values()
        function, nominal = function_of(channel), self._settings.range_V(channel)
        self._command(
            f"CONF:{function} {nominal:g}" if nominal else f"CONF:{function}",
            f"{function}:NPLC {self._settings.nplc:g}",
            "ZERO:AUTO ON",
            "TRIG:SOUR IMM",
            "SAMP:COUN 1",
            "INP:IMP:AUTO ON",  # after CONF, which puts 10 MOhm across the thermopile
        )
        terminals = self._link.query("ROUT:TERM?", "FRON|REAR")[0]
        if terminals == "REAR" and not self._known_as:
            self._link.report("warning", "the Terminals switch selects the rear inputs")
        return {"terminals": terminals}

    def _trigger(self) -> dict[str, str]:
        return {name: self._ask_reading("READ?") for name in self._channels}


DRIVER = Driver(Keysight34401Settings, Keysight34401)
