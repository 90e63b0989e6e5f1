"""What a simulated meter finds at its terminals or in its registers: `instruments/signals.py` run backwards."""

import math

from ...physics.units import conversion
from ..channel import Channel
from ..signals import resistance_ohm_at
from .sensors import Sensors


def meter_number(sensors: Sensors, name: str) -> float:
    """The number that makes the channel read its true value now. A thermocouple `as_millivolts` is a voltage.

    A cut wire gives no current or voltage from a transmitter, an infinite resistance, and otherwise NaN.
    """
    channel = sensors.channels[name]
    signal = sensors.volts(name) if channel.as_millivolts else _signal(channel, sensors.measure(name))
    at_terminals = (signal + channel.lead_resistance) * (channel.shunt or 1.0)
    factor, zero = conversion(channel.scaled_unit or channel.terminal_unit, channel.terminal_unit)
    return ((at_terminals - zero) / factor - channel.offset) / (channel.scale or 1.0)


def _signal(channel: Channel, value: float) -> float:
    if math.isnan(value) and channel.signal_unit == "ohm":
        return math.inf
    if channel.table:
        factor, zero = conversion(channel.table.unit, channel.unit)
        return 0.0 if math.isnan(value) else channel.table.signal_at((value - zero) / factor)
    if channel.rtd or channel.thermistor:
        return resistance_ohm_at(channel, value)
    return value


def measured(sensors: Sensors, name: str | None, unit: str) -> float:
    """What a multimeter that is set to "V", "A" or "ohm" finds on the channel's input; `name` is None if it is bare."""
    if name is None or sensors.channels[name].measured_in not in (unit, "K" if unit == "V" else unit):
        return math.inf if unit == "ohm" else 0.0
    number = sensors.volts(name) if sensors.channels[name].thermocouple else meter_number(sensors, name)
    return 0.0 if math.isnan(number) else number
