"""The keys that all channels and instruments share. Each driver's file adds its own."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from ..physics.errors import InputError
from ..physics.units import parse_quantity
from .links.ports import SERIAL_ADDRESS
from .tables import Duration, Fraction, Length, PlanTable, Voltage, in_unit

Role = Literal[
    "radiometer",
    "radiometer_body",
    "gas",
    "gas_thick",
    "band_1",
    "band_2",
    "cooling_water",
    "cooling_flow",
    "monitor",
]
_IN_VOLTS = ("radiometer", "band_1", "band_2", "cooling_flow")
_IN_KELVIN = ("radiometer_body", "gas", "gas_thick", "cooling_water")


def _temperature_or_name(text: Any) -> float | str:
    if isinstance(text, str) and text[:1].isalpha():
        return text
    return parse_quantity(text, "K")


class Channel(PlanTable):
    """A plan's [channels.NAME]. Without `thermocouple` it reads volts. Subclass it to add keys."""

    instrument: str
    input: int = Field(default=1, ge=0)
    role: Role = "monitor"
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    as_millivolts: bool = False
    """Read the thermocouple's voltage and convert it here, with `cold_junction`. The reading is still in kelvin."""
    cold_junction: Annotated[float | str, PlainValidator(_temperature_or_name)] | None = None
    """A temperature, the name of a thermocouple channel on the same instrument, or "internal" on an ADAM module."""
    range: Annotated[Voltage, Field(gt=0)] | None = None
    """The largest voltage expected. Without it the meter ranges by itself."""
    wavelength: Annotated[Length, Field(ge=1e-7, le=1e-4)] | None = None
    sensitivity: Annotated[float, in_unit("V/(W/m3)"), Field(gt=0)] | None = None
    """A narrow-band channel reads sensitivity x pi x spectral radiance; write it like "1 mV/(kW/(m2 um))"."""
    u_gain: Fraction | None = None

    @property
    def unit(self) -> str:
        return "K" if self.thermocouple else "V"

    @property
    def wired_as_volts(self) -> bool:
        return self.thermocouple is None or self.as_millivolts

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        band = self.role in ("band_1", "band_2")
        if self.role in _IN_VOLTS and self.thermocouple:
            raise ValueError(f"the role {self.role} is read in volts; remove thermocouple")
        if (self.role in _IN_KELVIN or self.as_millivolts) and not self.thermocouple:
            raise ValueError('this channel needs a thermocouple type, such as thermocouple = "K"')
        if self.as_millivolts != (self.cold_junction is not None):
            raise ValueError('as_millivolts = true and cold_junction (such as "0degC") go together')
        if self.range and not self.wired_as_volts:
            raise ValueError("range applies only to a channel read in volts or as_millivolts")
        if band and not (self.wavelength and self.sensitivity):
            raise ValueError('a narrow-band channel needs wavelength and sensitivity, like "1 mV/(kW/(m2 um))"')
        if not band and (self.wavelength or self.sensitivity or self.u_gain):
            raise ValueError("wavelength, sensitivity and u_gain belong to the roles band_1 and band_2")
        return self


Channels = Mapping[str, Channel]


def _is_serial(address: str) -> str:
    if not SERIAL_ADDRESS.fullmatch(address):
        raise ValueError(f"{address!r} is not like COM4, /dev/ttyUSB0 or socket://host:port")
    return address


SerialAddress = Annotated[str, AfterValidator(_is_serial)]


class InstrumentSettings(PlanTable):
    """A plan's [instruments.NAME]. A driver's model derives from MeterSettings or StageSettings."""

    driver: str
    address: str = Field(min_length=1, max_length=200, pattern=r"^[ -~]*$")
    timeout: Annotated[Duration, Field(gt=0, le=600)] = 2.0
    """The wait for a reply, on top of the time that the measurement itself takes."""
    connect_timeout: Annotated[Duration, Field(gt=0, le=600)] = 5.0
    retries: int = Field(default=3, ge=0, le=20)


class StageSettings(InstrumentSettings):
    """Settings of a Stage."""

    CAN_SWEEP: ClassVar[bool] = False
    """Whether the driver's stage is a SweepingStage."""

    def move_time_s(self, distance_m: float) -> float:
        """About how long a move takes, for forecasts. Needs no connection."""
        return abs(distance_m) / 0.02


class MeterSettings(InstrumentSettings):
    """Settings of a Meter."""

    def read_time_s(self, channels: Channels) -> float:
        """About how long one `read` takes, for timeouts and forecasts. Needs no connection."""
        return 0.1 * len(channels)

    def channel_problem(self, channel: Channel) -> str | None:
        """Why this instrument cannot read the channel, or None."""
        return None

    def check_channels(self, channels: Channels, where: str) -> None:
        """Raises InputError unless this instrument can read all of these, its own channels, together."""
        inputs: dict[int, str] = {}
        for name, channel in channels.items():
            problem = self.channel_problem(channel) or self.junction_problem(channel, channels)
            if inputs.setdefault(channel.input, name) != name:
                problem = f"input {channel.input} is already taken by {inputs[channel.input]}"
            if problem:
                raise InputError(f"{where}channels.{name}: {problem}")

    def junction_problem(self, channel: Channel, channels: Channels) -> str | None:
        if not isinstance(channel.cold_junction, str):
            return None
        junction = channels.get(channel.cold_junction)
        if junction is None or junction.unit != "K" or isinstance(junction.cold_junction, str):
            return (
                f"cold_junction {channel.cold_junction!r} must be a temperature, or a thermocouple channel "
                "of the same instrument that does not itself depend on another"
            )
        return None
