"""HP, Agilent and Keysight 34970A, 34972A and DAQ970A scanners."""

import re
from collections.abc import Hashable

from pydantic import Field, field_validator

from ...physics.constants import ZERO_CELSIUS_K
from ..links.link import BadReply, agreed
from ..links.ports import FlowControl
from ..registry import Driver
from ..roles import OPEN, OVERLOAD, UNDER_RANGE, InstrumentError
from ..settings import Channel
from ..signals import Raw, flagged
from .scpi_meter import ScpiMeter, ScpiSettings, function_of, one_of

_CURRENT_INPUTS = (21, 22)
_SENSE_PAIR = 10
"""A 34901A card has 20 inputs. A four-wire sensor takes one of the first ten, and the one this far above it."""


class Keysight34970Settings(ScpiSettings):
    RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)
    MEASURES = ("V", "K", "A", "ohm")

    baud: int = Field(default=57600, ge=1200, le=115200)
    flow_control: FlowControl = "xon-xoff"

    @field_validator("nplc")
    @classmethod
    def _offered(cls, nplc: float) -> float:
        return one_of(nplc, (0.02, 0.2, 1, 2, 10, 20, 100, 200))

    def channel_problem(self, channel: Channel) -> str | None:
        if channel.input // 100 not in (1, 2, 3) or not 1 <= channel.input % 100 <= 40:
            return "a scanner's input is its slot (100, 200 or 300) plus its number, such as 101"
        if channel.measured_in == "A" and channel.input % 100 not in _CURRENT_INPUTS:
            return 'only the inputs 21 and 22 of a card measure current; elsewhere use a resistor: shunt = "100 ohm"'
        if _takes_a_pair(channel) and channel.input % 100 > _SENSE_PAIR:
            return "a four-wire sensor needs one of a card's first ten inputs; or write wires = 2"
        return super().channel_problem(channel)

    def inputs_taken(self, channel: Channel) -> list[Hashable]:
        return [channel.input, channel.input + _SENSE_PAIR] if _takes_a_pair(channel) else [channel.input]


def _takes_a_pair(channel: Channel) -> bool:
    return channel.measured_in == "ohm" and channel.four_wire


class Keysight34970(ScpiMeter):
    MODELS = ("34970A", "34972A", "DAQ970A")
    RESET = ("ABOR", "*RST", "*CLS")  # as shipped, it resumes a scan at power-up

    def _set_up(self) -> dict[str, str]:
        inputs = sorted(channel.input for channel in self._channels.values())
        cards = {f"slot_{slot}": self._card(slot) for slot in sorted({number // 100 * 100 for number in inputs})}
        for channel in self._channels.values():
            self._configure(channel)
        # Each CONF replaces the scan list and switches the FORM fields off, so these come last.
        self._command(
            f"ROUT:SCAN (@{','.join(map(str, inputs))})",
            "FORM:READ:CHAN ON",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
        )
        return cards

    def _card(self, slot: int) -> str:
        card = agreed(lambda: self._link.query(f"SYST:CTYP? {slot}", r"[^,]+,([^,]+),[^,]*,[^,]*")[1], f"slot {slot}")
        if card == "0":
            raise InstrumentError(f"{self.name}: slot {slot} is empty; check the channels' inputs")
        return card

    def _configure(self, channel: Channel) -> None:
        at, nplc = f"(@{channel.input})", f"{self._settings.nplc:g}"
        if channel.wired_as_volts:
            nominal = self._settings.range_V(channel)
            self._command(
                f"CONF:VOLT:DC {f'{nominal:g}' if nominal else 'AUTO'},{at}",
                f"VOLT:DC:NPLC {nplc},{at}",
                f"INP:IMP:AUTO ON,{at}",
                f"ZERO:AUTO ON,{at}",
            )
        elif channel.measured_in != "K":
            self._command(f"CONF:{function_of(channel)} AUTO,{at}", f"{function_of(channel)}:NPLC {nplc},{at}")
        else:
            self._command(
                f"CONF:TEMP TC,{channel.thermocouple},{at}",
                f"TEMP:NPLC {nplc},{at}",
                f"UNIT:TEMP C,{at}",
                f"TEMP:TRAN:TC:RJUN:TYPE INT,{at}",
                f"TEMP:TRAN:TC:CHEC ON,{at}",
            )

    def _trigger(self) -> dict[str, str]:
        """Values are filed by the channel number that comes with each, never by their order."""
        reply = self._ask_reading("READ?")
        fields = [field.strip() for field in reply.split(",")]
        by_input = {re.sub(r"^\+", "", label): text for text, label in zip(fields[::2], fields[1::2], strict=False)}
        wanted = {name: str(channel.input) for name, channel in self._channels.items()}
        if len(fields) != 2 * len(wanted) or set(by_input) != set(wanted.values()):
            raise BadReply(f"the reply to READ? was {reply[:80]!r}")
        return {name: by_input[label] for name, label in wanted.items()}

    def _value(self, channel: Channel, number: float) -> Raw:
        raw = super()._value(channel, number)
        if channel.measured_in != "K":
            return raw
        if raw.flag == OVERLOAD:  # the scanner gives one code for an open wire and for a temperature beyond the table
            return flagged(OPEN if number > 0 else UNDER_RANGE)
        return Raw(raw.value + ZERO_CELSIUS_K, raw.flag)


DRIVER = Driver(Keysight34970Settings, Keysight34970)
