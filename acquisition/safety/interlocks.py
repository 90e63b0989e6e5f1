"""Limits on channels, and the watch for a sensor that has gone silent."""

import math
import time
from collections.abc import Mapping

from ...instruments import Reading
from ...physics.constants import ZERO_CELSIUS_K
from ..plan.sections import Interlock
from ..plan.whole_plan import Plan
from ..rig.connections import Connections

_LEAST_REAL_S = 3.0
"""On a fast simulated clock, a busy computer must not pass for a dead sensor."""


def in_words(value: float, unit: str) -> str:
    """A reading in its channel's unit, as the operator would say it.

    >>> in_words(0.125, "1"), in_words(101325.0, "Pa"), in_words(4.2, "L/min")
    ('12.5 %', '101.33 kPa', '4.2 L/min')
    >>> in_words(323.15, "K"), in_words(0.00125, "V"), in_words(2.0, "V")
    ('323.1 K (50.0 degC)', '1.25 mV', '2 V')
    """
    if unit == "K":
        return f"{value:.1f} K ({value - ZERO_CELSIUS_K:.1f} degC)"
    if unit == "V" and 0 < abs(value) < 0.1:
        return f"{value * 1e3:.5g} mV"
    if unit == "1":
        return f"{value * 100:.4g} %"
    return f"{value / 1e3:.5g} kPa" if unit == "Pa" else f"{value:.5g} {unit}"


def limits_in_words(interlock: Interlock, unit: str) -> str:
    """When the interlock trips, such as "below 1 V or above 9 V"."""
    sides = (("below", interlock.trip_below), ("above", interlock.trip_above))
    return " or ".join(f"{side} {in_words(limit, unit)}" for side, limit in sides if limit is not None)


class Interlocks:
    """Each method returns what trips, or None, and keeps `states` up to date for the display."""

    def __init__(self, plan: Plan, connections: Connections, states: dict[str, str]) -> None:
        self._limits, self._connections, self._states = plan.interlocks, connections, states
        self._channels = plan.channels
        self.acting = True
        """False while a monitor only raises alarms, because a retraction has been made or tried already."""
        self.by_meter: dict[str, list[str]] = {}
        for name in plan.interlocks:
            self.by_meter.setdefault(plan.channels[name].instrument, []).append(name)
        self._read_at: dict[str, tuple[float, float]] = {}
        self.arm()

    @property
    def problems(self) -> list[str]:
        """What is wrong now, with each channel's name."""
        return [f"{name} {state}" for name, state in self._states.items() if state != "ok"]

    def arm(self) -> None:
        """Count silence from now."""
        self._read_at = dict.fromkeys(self._limits, (self._connections.clock.now(), time.monotonic()))

    def judge(self, meter: str, readings: Mapping[str, Reading]) -> str | None:
        """After each read of any meter: a slow one keeps the others from being read too."""
        trip = self.silence()
        for name in self.by_meter.get(meter, ()):
            self._read_at[name] = (self._connections.clock.now(), time.monotonic())
            problem = self._problem(name, readings[name])
            self._states[name] = problem or "ok"
            if problem:
                trip = f"{name} {problem}"
        return trip

    def lost(self, meter: str) -> str | None:
        """The meter has stopped answering."""
        names = self.by_meter.get(meter, ())
        self._states.update(dict.fromkeys(names, "cannot be read"))
        return f"{', '.join(names)} cannot be read" if names else None

    def silence(self) -> str | None:
        """A channel has not been read within its timeout."""
        for name, (clock_s, real_s) in self._read_at.items():
            timeout_s = self._limits[name].timeout
            if self._connections.clock.now() - clock_s > timeout_s and (
                self._connections.speed is None or time.monotonic() - real_s > min(timeout_s, _LEAST_REAL_S)
            ):
                self._states[name] = f"has not been read for {timeout_s:g} s"
                return f"{name} {self._states[name]}"
        return None

    def _problem(self, name: str, reading: Reading) -> str | None:
        limit, unit = self._limits[name], self._channels[name].unit
        if reading.flag or reading.value != reading.value:
            return f"gives no reading ({reading.flag or 'not a number'})"
        if limit.trip_above is not None and reading.value > limit.trip_above:
            return _beyond(reading.value, "above", limit.trip_above, unit)
        if limit.trip_below is not None and reading.value < limit.trip_below:
            return _beyond(reading.value, "below", limit.trip_below, unit)
        return None


def _beyond(value: float, side: str, limit: float, unit: str) -> str:
    """The reading is given to the limit's fifth figure, so that noise about zero reads as zero.

    >>> _beyond(-1.6e-7, "below", 1.0, "V")
    'reads 0 V, below its limit of 1 V'
    """
    if limit:
        value = round(value, 4 - math.floor(math.log10(abs(limit)))) + 0.0
    return f"reads {in_words(value, unit)}, {side} its limit of {in_words(limit, unit)}"
