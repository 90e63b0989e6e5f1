"""A plan's [channels.NAME]: which input of which meter, what is wired to it, and what it stands for.

A reading is made in up to three steps, which `signals.py` carries out:

1. The meter gives a number. Times `scale`, plus `offset`, that is a quantity in the plan's `unit`.
2. Across a `shunt`, that voltage gives a current.
3. A `table`, `rtd`, `thermistor` or `thermocouple` turns the signal into the channel's value.
"""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from ..physics import resistance_thermometer
from ..physics.constants import ZERO_CELSIUS_K
from ..physics.units import conversion, parse_quantity
from .tables import Command, Fraction, Length, PlanTable, Voltage, in_unit
from .transmitter import TransmitterTable, checked_unit, converts, parse_transmitter_table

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
    "co2_dry",
    "o2_dry",
    "co_dry",
    "co2",
    "o2",
    "co",
    "h2o",
    "pressure",
]
UNIT_OF_ROLE = {
    **dict.fromkeys(("radiometer", "band_1", "band_2"), "V"),
    **dict.fromkeys(("radiometer_body", "gas", "gas_thick", "cooling_water"), "K"),
    **dict.fromkeys(("co2_dry", "o2_dry", "co_dry", "co2", "o2", "co", "h2o"), "1"),
    "pressure": "Pa",
}
"""The unit in which the reduction and the interlocks need each role. The other roles may have any."""
_HOW_TO_GIVE = {
    "V": "is read in volts; remove thermocouple, rtd, thermistor, and any unit or table of another quantity",
    "K": 'needs a thermocouple type, such as thermocouple = "K", an rtd, a thermistor, or a unit or table in degC',
    "1": 'needs a unit or a table in "%" or "ppm"',
    "Pa": 'needs a unit or a table of absolute pressure, such as "kPa"',
}
NOMINAL_OHM = {"Pt100": 100.0, "Pt500": 500.0, "Pt1000": 1000.0}
_USUAL_SHARE_OF_SPAN, _USUAL_NUMBER = 0.6, 10.0

RegisterKind = Literal["holding", "input", "coil", "discrete"]
RegisterFormat = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
WordOrder = Literal["high first", "low first"]


def _temperature_or_name(text: Any) -> float | str:
    if isinstance(text, str) and text[:1].isalpha():
        return text
    return parse_quantity(text, "K")


def _as_tuple(given: Any) -> Any:
    return tuple(given) if isinstance(given, list) else given


def _steinhart_hart(given: Any) -> resistance_thermometer.SteinhartHart:
    example = "[1.129241e-3, 2.341077e-4, 8.775468e-8]"
    if not (isinstance(given, list | tuple) and len(given) == 3 and all(type(x) in (int, float) for x in given)):
        raise ValueError(f"write the Steinhart-Hart coefficients A, B and C, like {example}")
    a, b, c = given
    plausible = b > 0 and all(abs(coefficient) < 1 for coefficient in given)
    if not plausible or math.isnan(resistance_thermometer.thermistor_ohm(ZERO_CELSIUS_K + 25, (a, b, c))):
        raise ValueError(f"no resistance gives 25 degC with these; keep their powers of ten, like {example}")
    return a, b, c


class Channel(PlanTable):
    """A plan's [channels.NAME]. Unless it says otherwise, it reads volts. Subclass it to add keys."""

    instrument: str
    input: int = Field(default=1, ge=0)
    role: Role = "monitor"
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    as_millivolts: bool = False
    """Read the thermocouple's voltage and convert it here, with `cold_junction`. The reading is still in kelvin."""
    cold_junction: Annotated[float | str, PlainValidator(_temperature_or_name)] | None = None
    """A temperature, the name of a temperature channel on the same instrument, or "internal" on an ADAM module."""
    range: Annotated[Voltage, Field(gt=0)] | None = None
    """The largest voltage expected. Without it the meter ranges by itself."""
    wavelength: Annotated[Length, Field(ge=1e-7, le=1e-4)] | None = None
    sensitivity: Annotated[float, in_unit("V/(W/m3)"), Field(gt=0)] | None = None
    """A narrow-band channel reads sensitivity x pi x spectral radiance; write it like "1 mV/(kW/(m2 um))"."""
    u_gain: Fraction | None = None

    scale: float | None = Field(default=None, ge=-1e12, le=1e12)
    offset: float = Field(default=0.0, ge=-1e12, le=1e12)
    scaled_unit: Annotated[str, AfterValidator(checked_unit)] | None = Field(default=None, alias="unit")
    """The plan's key `unit`: that of the meter's number x scale + offset. The property `unit` is the reading's."""
    shunt: Annotated[float, in_unit("ohm"), Field(ge=1e-3, le=1e6)] | None = None
    table: Annotated[TransmitterTable, PlainValidator(parse_transmitter_table)] | None = None
    rtd: Literal["Pt100", "Pt500", "Pt1000"] | None = None
    thermistor: Annotated[resistance_thermometer.SteinhartHart, PlainValidator(_steinhart_hart)] | None = None
    wires: Literal[2, 4] | None = None
    """How a meter that measures resistance is wired. By default a platinum sensor has four wires, and others two."""
    lead_resistance: Annotated[float, in_unit("ohm"), Field(ge=0, le=1e3)] = 0.0
    """Of both leads of a two-wire sensor together. It is subtracted."""

    # Of the modbus driver
    registers: RegisterKind = "holding"
    format: RegisterFormat | None = None
    word_order: WordOrder | None = None
    device: int | None = Field(default=None, ge=0, le=255)
    fault_values: Annotated[tuple[float, ...], BeforeValidator(_as_tuple), Field(max_length=50)] = ()

    # Of the scpi driver
    query: Command | None = None

    @property
    def unit(self) -> str:
        """Of a reading, and of an interlock's limits: "K", "V", "1", "Pa", or else the plan's own, such as "L/min"."""
        if self.thermocouple or self.rtd or self.thermistor:
            return "K"
        written = self.table.unit if self.table else self.scaled_unit or ("1" if self.is_bit else "V")
        if written in ("K", "V"):
            return written
        return next((unit for unit in ("K", UNIT_OF_ROLE.get(self.role, "V")) if converts(written, unit)), written)

    @property
    def signal_unit(self) -> str:
        """Of what the sensor gives. Where nothing turns that into another quantity, it is `unit`."""
        if self.table:
            return self.table.signal_unit
        if self.rtd or self.thermistor:
            return "ohm"
        return "V" if self.as_millivolts else self.unit

    @property
    def terminal_unit(self) -> str:
        """Of what reaches the meter: the signal, or its voltage across the shunt."""
        return "V" if self.shunt else self.signal_unit

    @property
    def measured_in(self) -> str:
        """What a multimeter is set to: "V", "A", "ohm", or "K" for a thermocouple that it converts itself."""
        return "V" if self.scaled_unit else self.terminal_unit

    @property
    def wired_as_volts(self) -> bool:
        return self.measured_in == "V"

    @property
    def four_wire(self) -> bool:
        return self.wires == 4 if self.wires else bool(self.rtd and not self.lead_resistance)

    @property
    def is_bit(self) -> bool:
        return self.registers in ("coil", "discrete")

    @property
    def is_scaled(self) -> bool:
        return bool(self.scale or self.offset or self.scaled_unit)

    @property
    def is_converted(self) -> bool:
        """Whether the meter's number needs more than a thermocouple's table to become the reading."""
        return self.is_scaled or bool(self.table or self.rtd or self.thermistor)

    @property
    def largest_V(self) -> float | None:
        """The largest voltage expected at the meter: `range`, or the end of a table. None if neither tells."""
        if self.range or not self.table or self.is_scaled or not self.wired_as_volts:
            return self.range
        return max(map(abs, self.table.signals)) * (self.shunt or 1.0)

    @property
    def usual_value(self) -> float:
        """In `unit`: what a simulated sensor reads when nothing else says. A switch is on."""
        if self.table is None:
            return 1.0 if self.is_bit else _USUAL_NUMBER
        low, high = sorted((self.table.values[0], self.table.values[-1]))
        scale, offset = conversion(self.table.unit, self.unit)
        return (low + _USUAL_SHARE_OF_SPAN * (high - low)) * scale + offset

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for check in (_sensor_problem, _scaling_problem, _role_problem, _band_problem):
            if problem := check(self):
                raise ValueError(problem)
        return self


def _sensor_problem(channel: Channel) -> str | None:
    sensors = [key for key in ("thermocouple", "rtd", "thermistor", "table") if getattr(channel, key)]
    if len(sensors) > 1:
        return f"{' and '.join(sensors)} exclude each other"
    if channel.as_millivolts and not channel.thermocouple:
        return 'this channel needs a thermocouple type, such as thermocouple = "K"'
    if channel.as_millivolts != (channel.cold_junction is not None):
        return 'as_millivolts = true and cold_junction (such as "0degC") go together'
    if channel.shunt and not (channel.table and channel.signal_unit == "A"):
        return 'a shunt needs a table of currents, like [["4 mA", "0 L/min"], ["20 mA", "30 L/min"]]'
    if (channel.wires or channel.lead_resistance) and channel.signal_unit != "ohm":
        return "wires and lead_resistance belong to an rtd, a thermistor or a table of resistances"
    if channel.wires == 4 and channel.lead_resistance:
        return "four wires cancel the leads; remove lead_resistance"
    if channel.range and not channel.wired_as_volts:
        return "range applies only to a channel read in volts or as_millivolts"
    return None


def _scaling_problem(channel: Channel) -> str | None:
    if channel.scale is not None and abs(channel.scale) < 1e-12:
        return "scale must not be zero, or next to it"
    if channel.scaled_unit and not converts(channel.scaled_unit, channel.terminal_unit):
        return (
            f"unit is that of the meter's number x scale + offset, and here that must be convertible to "
            f"{channel.terminal_unit}, not {channel.scaled_unit!r}; a table's values carry their own unit"
        )
    return None


def _role_problem(channel: Channel) -> str | None:
    needed = UNIT_OF_ROLE.get(channel.role)
    if needed and channel.unit != needed:
        return f"the role {channel.role} {_HOW_TO_GIVE[needed]}"
    if channel.role == "cooling_flow" and channel.unit == "K":
        return "the role cooling_flow is no temperature: it is read in volts, or in a unit such as L/min"
    return None


def _band_problem(channel: Channel) -> str | None:
    band = channel.role in ("band_1", "band_2")
    if band and not (channel.wavelength and channel.sensitivity):
        return 'a narrow-band channel needs wavelength and sensitivity, like "1 mV/(kW/(m2 um))"'
    if not band and (channel.wavelength or channel.sensitivity or channel.u_gain):
        return "wavelength, sensitivity and u_gain belong to the roles band_1 and band_2"
    return None
