"""From the number that a meter gives to a channel's value, or to a flag that says why there is none."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..physics import resistance_thermometer, thermocouple
from ..physics.units import conversion
from .channel import NOMINAL_OHM, Channel
from .roles import NO_DATA, OPEN, OVERLOAD, UNDER_RANGE, Meter, Reading
from .transmitter import BROKEN_LOOP_A, TransmitterTable

_POSSIBLE = {"K": (1.0, 1e4), "1": (-0.05, 1.05), "Pa": (1.0, 1e8)}
"""Beyond these a temperature, gas fraction or absolute pressure comes from a wrong scale or a device's fault code.
An analyser's zero and span may drift by a few per cent."""
_ROUNDING_A = 1e-12
_INSIDE_EVERY_TABLE_V, _INSIDE_EVERY_SPAN_K = 1e-3, 300.0
"""Every thermocouple can give this voltage, and every resistance thermometer read this temperature. So a signal
outside a sensor's span is above the span if it is above these."""


class Raw(NamedTuple):
    """A number on its way to being a reading. With a `flag` it is NaN."""

    value: float
    flag: str = ""


def flagged(flag: str) -> Raw:
    return Raw(math.nan, flag)


def converted(channel: Channel, given: Raw) -> Raw:
    """The meter's number as a value in `channel.unit`. A thermocouple read `as_millivolts` is left in volts."""
    if not channel.is_converted:
        return given
    if given.flag:  # to an ohmmeter, a broken wire is an overload
        return flagged(OPEN) if given.flag == OVERLOAD and channel.measured_in == "ohm" else given
    signal = _at_terminals(channel, given.value) / (channel.shunt or 1.0) - channel.lead_resistance
    if not math.isfinite(signal):
        return flagged(NO_DATA)
    if channel.as_millivolts:
        return Raw(signal)
    if channel.table:
        value = _from_table(channel.table, signal, channel.unit)
    elif channel.rtd or channel.thermistor:
        value = _from_resistance(channel, signal)
    else:
        value = Raw(signal)
    return _if_possible(channel, value)


def _at_terminals(channel: Channel, number: float) -> float:
    scaled = number * (channel.scale or 1.0) + channel.offset
    factor, zero = conversion(channel.scaled_unit or channel.terminal_unit, channel.terminal_unit)
    return scaled * factor + zero


def _from_table(table: TransmitterTable, signal: float, unit: str) -> Raw:
    if table.is_live_zero_loop and signal < BROKEN_LOOP_A - _ROUNDING_A:
        return flagged(OPEN)
    lowest, highest = table.valid_signals
    if not lowest < signal < highest:
        return flagged(UNDER_RANGE if signal <= lowest else OVERLOAD)
    factor, zero = conversion(table.unit, unit)
    return Raw(table.value_at(signal) * factor + zero)


def _from_resistance(channel: Channel, resistance_ohm: float) -> Raw:
    """A resistance that is too high for the sensor is a broken wire, and one that is too low a short circuit."""
    if channel.thermistor:
        kelvin = resistance_thermometer.thermistor_K(resistance_ohm, channel.thermistor)
    else:
        kelvin = resistance_thermometer.platinum_K(resistance_ohm, NOMINAL_OHM[str(channel.rtd)])
    if math.isnan(kelvin):
        return flagged(OPEN if resistance_ohm > resistance_ohm_at(channel, _INSIDE_EVERY_SPAN_K) else UNDER_RANGE)
    return Raw(kelvin)


def resistance_ohm_at(channel: Channel, temperature_K: float) -> float:
    """The resistance of the channel's rtd or thermistor, without its leads; NaN outside the sensor's span."""
    if channel.thermistor:
        return resistance_thermometer.thermistor_ohm(temperature_K, channel.thermistor)
    return resistance_thermometer.platinum_ohm(temperature_K, NOMINAL_OHM[str(channel.rtd)])


def _if_possible(channel: Channel, raw: Raw) -> Raw:
    any_number = channel.role in ("monitor", "cooling_flow") and channel.unit != "K"
    if raw.flag or any_number or channel.unit not in _POSSIBLE:
        return raw
    lowest, highest = _POSSIBLE[channel.unit]
    return raw if lowest <= raw.value <= highest else flagged(UNDER_RANGE if raw.value < lowest else OVERLOAD)


def compensated(letter: str, voltage: Raw, junction: Raw) -> Raw:
    """A thermocouple's temperature in kelvin, from its voltage and its cold junction's temperature."""
    if voltage.flag:
        return voltage
    if junction.flag or math.isnan(thermocouple.emf_V(letter, junction.value)):
        return flagged(NO_DATA)
    kelvin = thermocouple.temperature_K(letter, voltage.value, junction.value)
    if math.isnan(kelvin):
        return flagged(OVERLOAD if voltage.value > _INSIDE_EVERY_TABLE_V else UNDER_RANGE)
    return Raw(kelvin)


class ConvertingMeter:
    """Gives scales, tables and resistance thermometers to a lab's own meter, which only has to read the signal."""

    def __init__(self, meter: Meter, channels: Mapping[str, Channel]) -> None:
        self.name, self.identity, self._meter, self._channels = meter.name, meter.identity, meter, channels

    def read(self) -> dict[str, Reading]:
        readings = self._meter.read()
        self.identity = self._meter.identity
        return {
            name: Reading(*converted(self._channels[name], Raw(value, flag)), requested_s, replied_s)
            for name, (value, flag, requested_s, replied_s) in readings.items()
        }

    def close(self) -> None:
        self._meter.close()
