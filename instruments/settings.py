"""The keys that all instruments share, and the checks of a meter's channels. Each driver's file adds its own."""

from collections.abc import Hashable, Mapping
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from ..physics.errors import InputError
from .channel import Channel
from .links.ports import SERIAL_ADDRESS
from .tables import Duration, PlanTable

_DRIVER_OF_KEY = {
    **dict.fromkeys(("registers", "format", "word_order", "device", "fault_values"), "modbus"),
    "query": "scpi",
}
_CANNOT_MEASURE = {
    "A": 'this meter does not measure current; put a resistor in the loop and state it, like shunt = "100 ohm"',
    "ohm": 'this meter does not measure resistance; for a sensor fed with 1 mA, write scale = 1000 and unit = "ohm"',
    "1": 'the table\'s signals need their unit, like "10 V" or "20 mA"',
}
_USUAL_SPEED_M_S = 0.02
_USUAL_READ_S = 0.1

Channels = Mapping[str, Channel]


def _is_serial(address: str) -> str:
    if not SERIAL_ADDRESS.fullmatch(address):
        raise ValueError(f"{address!r} is not like COM4, /dev/ttyUSB0 or socket://host:port")
    return address


SerialAddress = Annotated[str, AfterValidator(_is_serial)]
Wait = Annotated[Duration, Field(ge=1e-3, le=600)]


class InstrumentSettings(PlanTable):
    """A plan's [instruments.NAME]. A driver's model derives from MeterSettings or StageSettings."""

    driver: str
    address: str = Field(min_length=1, max_length=200, pattern=r"^[ -~]*$")
    timeout: Wait = 2.0
    """The wait for a reply, on top of the time that the measurement itself takes."""
    connect_timeout: Wait = 5.0
    retries: int = Field(default=3, ge=0, le=20)


class StageSettings(InstrumentSettings):
    """Settings of a Stage."""

    CAN_SWEEP: ClassVar[bool] = False
    """Whether the driver's stage is a SweepingStage."""

    def move_time_s(self, distance_m: float) -> float:
        """About how long a move takes, for forecasts. Needs no connection."""
        return abs(distance_m) / _USUAL_SPEED_M_S


class MeterSettings(InstrumentSettings):
    """Settings of a Meter."""

    MEASURES: ClassVar[tuple[str, ...]] = ("V", "K")
    """The values of `Channel.measured_in` that the meter can be set to. "A" and "ohm" are the others."""

    def read_time_s(self, channels: Channels) -> float:
        """About how long one `read` takes, for timeouts and forecasts. Needs no connection."""
        return _USUAL_READ_S * len(channels)

    def channel_problem(self, channel: Channel) -> str | None:
        """Why this instrument cannot read the channel, or None."""
        return None

    def new_channel_problem(self, channel: Channel) -> str | None:
        """Why a new plan may not have the channel, or None. A stored run that has it can still be resumed."""
        return None

    def check_channels(self, channels: Channels, where: str) -> None:
        """Raises InputError unless this instrument can read all of these, its own channels, together."""
        inputs: dict[Hashable, str] = {}
        for name, channel in channels.items():
            problem = (
                self._foreign_key(channel)
                or self.signal_problem(channel)
                or self.channel_problem(channel)
                or self.junction_problem(channel, channels)
            )
            for taken in self.inputs_taken(channel):
                if inputs.setdefault(taken, name) != name:
                    problem = problem or f"{self._input_in_words(taken)} is already taken by {inputs[taken]}"
            if problem:
                raise InputError(f"{where}channels.{name}: {problem}")

    def inputs_taken(self, channel: Channel) -> list[Hashable]:
        """What the channel uses of the instrument, and no other channel may: numbers of inputs, or names."""
        return [channel.input]

    @staticmethod
    def _input_in_words(taken: Hashable) -> str:
        return f"input {taken}" if isinstance(taken, int) else str(taken)

    def _foreign_key(self, channel: Channel) -> str | None:
        for key, driver in _DRIVER_OF_KEY.items():
            if key in channel.model_fields_set and driver != self.driver:
                return f"{key} belongs to a channel of the {driver} driver"
        return None

    def signal_problem(self, channel: Channel) -> str | None:
        """Why a meter that gives volts, kelvin, amperes or ohms cannot give this channel's signal, or None."""
        if channel.thermocouple and channel.is_scaled:
            return "this meter reads a thermocouple as it is; remove scale, offset and unit"
        if channel.scaled_unit and channel.scale is None:
            return f"this meter gives volts; say how many {channel.scaled_unit} one volt is with scale, or use a table"
        if channel.measured_in not in self.MEASURES:
            return _CANNOT_MEASURE.get(channel.measured_in, "this meter cannot measure that")
        return None

    @staticmethod
    def plain_number_problem(channel: Channel, source: str) -> str | None:
        """In place of `signal_problem`, for a device whose `source`, such as its register, is a number without unit."""
        if channel.range or channel.wires:
            return "this driver does not set the device up; remove range and wires"
        if channel.scaled_unit is None and (channel.thermocouple or channel.terminal_unit in ("A", "ohm")):
            example = {"K": "degC", "V": "mV", "A": "mA"}.get(channel.terminal_unit, "ohm")
            return f'say what the number in its {source} is in, like unit = "{example}"'
        return None

    def junction_problem(self, channel: Channel, channels: Channels) -> str | None:
        """Why the channel's `cold_junction` cannot serve, or None."""
        if not isinstance(channel.cold_junction, str):
            return None
        junction = channels.get(channel.cold_junction)
        if junction is None or junction.unit != "K" or isinstance(junction.cold_junction, str):
            return (
                f"cold_junction {channel.cold_junction!r} must be a temperature, or a temperature channel "
                "of the same instrument that does not itself depend on another"
            )
        return None
