"""Strip charts: each channel's history in a fixed amount of memory, and its reading in digits that mean something."""

import math
from collections import deque
from typing import Any, NamedTuple

from ..physics.constants import ZERO_CELSIUS_K
from ..physics.measurement import Measurement
from ..runfile.records import RecordedChannel

RECENT_S = 300.0
"""How far back the short strip chart reaches."""
_COLUMNS = 300
"""Of a strip chart, which is about that many pixels wide."""
_FIGURES = 5
"""Of a readout. No sensor on a furnace is good to more."""
_IN_CELSIUS = ("cooling_water", "radiometer_body")
"""Cooling limits are known in degrees Celsius; flame temperatures go into the equations in kelvin."""
_SIGNS = {"degC": "°C", "W/m2": "W/m²", "kW/m2": "kW/m²", "m3/s": "m³/s", "m3/h": "m³/h", "1": ""}


class Scale(NamedTuple):
    """How a stored value is shown: as value x `factor` + `shift`, in `unit`."""

    unit: str
    factor: float = 1.0
    shift: float = 0.0

    def of(self, stored: float) -> float:
        return stored * self.factor + self.shift


def scale_for(channel: RecordedChannel, largest: float) -> Scale:
    """The unit in which an operator would read a channel whose values reach `largest`."""
    if channel.unit == "K" and channel.role in _IN_CELSIUS:
        return Scale("°C", shift=-ZERO_CELSIUS_K)
    if channel.unit == "V" and largest < 0.1 and channel.role != "cooling_flow":
        return Scale("mV", 1e3)
    if channel.unit == "1" and channel.role not in ("monitor", "cooling_flow"):  # an analyser, and not a switch
        return Scale("%", 100.0)
    if channel.unit == "m" and channel.role == "position":
        return Scale("mm", 1e3)
    if channel.unit == "Pa" and channel.role == "pressure":
        return Scale("kPa", 1e-3)
    return Scale(_SIGNS.get(channel.unit, channel.unit))


def readout(value: float, unit: str, error: float = math.nan, largest: float = 0.0, figures: int = _FIGURES) -> str:
    """A reading without its unit: to 0.1 K, 0.1 mm or five figures, with the standard error of a mean if there is one.

    An error finer than the last digit is rounded up to it. The figures are counted on `largest`, if that is more
    than the value, so that the point does not jump about when a signal passes through zero.

    >>> readout(1.999999985, "V", 8.2e-8), readout(1506.237, "K"), readout(0.52312, "mV", 0.0123), readout(3e-7, "V")
    ('2.0000 +- 0.0001', '1506.2', '0.523 +- 0.012', '0.000000300')
    """
    size = math.floor(math.log10(max(abs(value), largest) or 1.0))
    places = 1 if unit in ("K", "°C", "mm") else min(max(figures - 1 - size, 0), 9)
    last_digit = 10.0**-places
    digits = f"{round(value, places) + 0.0:.{places}f}"
    if not math.isfinite(error):
        return digits
    if error >= 10 * last_digit:
        return str(Measurement(value, error))
    return f"{digits} +- {max(error, last_digit):.{places}f}"


class Envelope:
    """The least and the greatest value in each stretch of time, so that thinning never hides a spike."""

    def __init__(self, width_s: float) -> None:
        self.width_s = width_s
        self.columns: deque[tuple[float, float, float]] = deque()
        """Start time, least and greatest. The values are NaN where there was no good reading."""

    def add(self, time_s: float, low: float, high: float) -> None:
        if self.columns and time_s < self.columns[-1][0] + self.width_s:
            time_s, old_low, old_high = self.columns.pop()
            good = [value for value in (low, high, old_low, old_high) if not math.isnan(value)] or [math.nan]
            low, high = min(good), max(good)
        self.columns.append((time_s, low, high))

    def forget_before(self, time_s: float) -> None:
        while self.columns[0][0] < time_s:
            self.columns.popleft()

    def coarsen(self) -> None:
        """Make the stretches twice as long."""
        fine, self.columns, self.width_s = self.columns, deque(), 2 * self.width_s
        for column in fine:
            self.add(*column)


class Strip:
    """One channel: its last few minutes, its whole history more coarsely, and its latest reading."""

    def __init__(self, channel: RecordedChannel) -> None:
        self.channel = channel
        self._recent, self._whole = Envelope(RECENT_S / _COLUMNS), Envelope(RECENT_S / _COLUMNS)
        self._largest = 0.0
        self.read_s = -math.inf
        self.value, self.error, self.flag = math.nan, math.nan, ""
        """The readout, in the stored unit. `error` is NaN unless the value is a mean."""

    def add(self, time_s: float, value: float, flag: str) -> None:
        self.read_s, self.value, self.error, self.flag = time_s, value, math.nan, flag
        if math.isfinite(value):
            self._largest = max(self._largest, abs(value))
        else:
            value = math.nan
        self._recent.add(time_s, value, value)
        self._recent.forget_before(time_s - RECENT_S)
        self._whole.add(time_s, value, value)
        if len(self._whole.columns) > _COLUMNS:
            self._whole.coarsen()

    @property
    def scale(self) -> Scale:
        return scale_for(self.channel, self._largest)

    def text(self, scale: Scale) -> str:
        """The readout on this scale, without its unit. It is empty while there is no good reading."""
        if not math.isfinite(self.value):
            return ""
        return readout(scale.of(self.value), scale.unit, self.error * scale.factor, self._largest * scale.factor)

    def state(self, *, whole: bool) -> dict[str, Any]:
        """For the page. `columns` has the time in s, and the least and greatest value in `unit`, or None for both."""
        scale = self.scale
        columns = [
            (round(time_s, 1), *(None if math.isnan(x) else float(f"{scale.of(x):.7g}") for x in (low, high)))
            for time_s, low, high in (self._whole if whole else self._recent).columns
        ]
        about = {"name": self.channel.name, "role": self.channel.role, **scale._asdict()}
        return about | {"text": self.text(scale), "flag": self.flag, "columns": columns}
