"""From the samples of a sweep to what a resting probe would have read at each position.

Each sample is moved by the fitted profile at its position, less what the fit says that the lagging sensor showed.
The sample keeps its own noise, so the result is not smoothed.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.measurement import Measurement
from ...runfile.run import Run, Series
from ...runfile.sweeps import DIRECTION, POSITION_CHANNEL
from .averages import deviations, means
from .sweep_profile import ProfileFit

_LEAST_OVERLAP = 4
"""Positions that must have been passed both ways for the lag to be found."""
UNKNOWN_LAG_S = 2.0
"""The standard uncertainty of a lag that is neither stated nor found, and is taken as 0."""
_CONFLICT = 3.0
"""A stated lag is dropped if it lies more than this many standard uncertainties from the one found."""
_SECOND_ORDER = 0.25
"""Two equal lags in a row differ from one, alike both ways, by this share of (speed x tau)^2 d2f/dS2."""
_SHARPENING = 1.15
"""Referring a stretch's mean to its position undoes a blur, and raises the noise by this factor in simulated sweeps."""
_SLOW_REPLY_S = 0.3
"""A reply that took this much longer than usual cannot be placed in time, and so not along S either."""


class Lag(NamedTuple):
    """A time constant in s. `origin` is "stated", "found", "stated and found", "not seen" or "unknown".

    A lag is not seen where the profile is flat, and then it hardly matters. It is unknown after a pass one way.
    """

    used: Measurement
    origin: str
    found: Measurement | None = None


@dataclass(frozen=True)
class SweptChannel:
    """`values` are the channel's samples, referred to their positions, and `fluctuations` those less the fit.

    The other arrays are by point. `error` is the standard error of a stretch's mean, and NaN for other points.
    Each of `shifts` is an error that all stretches share.
    """

    values: Array
    fluctuations: Array
    error: Array
    lag: Lag
    shifts: tuple[Array, ...]


def _middle_s(series: Series) -> Array:
    return series.time_s + series.latency_s / 2


def _timely(series: Series) -> np.ndarray:
    return series.latency_s <= np.median(series.latency_s) + _SLOW_REPLY_S if len(series.value) else np.zeros(0, bool)


class SweptRun:
    """The probe's path through time, and the stretches of a run."""

    def __init__(self, run: Run, where: object) -> None:
        self.run = run
        directions = np.array([detail.get(DIRECTION) in (1, -1) and detail[DIRECTION] for detail in run.details], int)
        self.swept = (directions != 0) & (run.points["kind"] == b"measure")
        self.place_m = run.points["s_commanded_m"]
        read_backs = run.series.get(POSITION_CHANNEL.name)
        known = np.isfinite(read_backs.value) & _timely(read_backs) if read_backs else np.zeros(0, bool)
        if read_backs is None or known.sum() < 2 or not np.isfinite(self.place_m[self.swept]).all():
            raise InputError(f"{where}: this sweep lacks the probe's positions, so its samples cannot be placed")
        order = np.argsort(_middle_s(read_backs)[known], kind="stable")
        self._time_s, self._s_m = _middle_s(read_backs)[known][order], read_backs.value[known][order]
        inward, outward = (self.place_m[self.swept & (directions == way)] for way in (-1, 1))
        self.both_ways = len(np.intersect1d(inward, outward)) >= _LEAST_OVERLAP
        self.positions_m = np.unique(self.place_m[self.swept])

    def s_m(self, time_s: Array) -> Array:
        return np.interp(time_s, self._time_s, self._s_m)

    @property
    def speed_m_s(self) -> float:
        """While it moves: the length of the path over its time, between read-backs that are far enough for noise."""
        time_s = self.run.points["time_s"][self.swept]
        speeds = np.abs(np.diff(self.s_m(time_s))) / np.maximum(np.diff(time_s), 1e-9)
        return float(np.median(speeds)) if len(speeds) else 0.0

    def channel(self, name: str, stated: Measurement | None, *, optical: bool) -> SweptChannel | None:
        """None if the channel has too few samples in the sweep to draw a profile through."""
        series = self.run.series[name]
        point = np.repeat(np.arange(len(self.swept)), np.diff(series.start))
        (used,) = np.nonzero(self.swept[point] & np.isfinite(series.value) & _timely(series))
        if len(np.unique(self.place_m[point[used]])) < 2:
            return None
        time_s = _middle_s(series)[used]
        zero = self._zero(series, time_s) if optical else 0.0
        fit = ProfileFit(self, time_s, series.value[used] - zero, point[used])
        if stated:  # a meter reads at some moment of the exchange, which is as good as more lag or less
            stated = Measurement(stated.value, math.hypot(stated.u, np.median(series.latency_s[used]) / math.sqrt(12)))
        lag = _combined(stated, fit.find_lag(stated.value if stated else 0.0), self.both_ways)
        other = fit.solve(lag.used.value + lag.used.u)
        best = fit.solve(lag.used.value)

        def by_point(change: Array) -> Array:
            counts = np.bincount(point[used], minlength=len(self.swept))
            return np.bincount(point[used], change, len(self.swept)) / np.maximum(counts, 1)

        blur_m = self.speed_m_s * lag.used.value
        values = np.where(self.swept[point], np.nan, series.value)
        values[used] = series.value[used] + best.to_position - fit.noise_in_bends(best, blur_m)
        shifts = (by_point(other.to_position - best.to_position), by_point(_SECOND_ORDER * blur_m**2 * best.curvature))
        error = np.full(len(self.swept), np.nan)
        error[fit.points] = _SHARPENING * fit.errors(best.residuals)
        fluctuations = deviations(values, series.start)
        fluctuations[used] = best.residuals
        return SweptChannel(values, fluctuations, error, lag, shifts)

    def _zero(self, series: Series, time_s: Array) -> Array | float:
        """What a capped detector read at these times. Its drift sets the two ways apart, as a lag does."""
        read, points = means(series.value, series.start), self.run.points
        zeros = (points["kind"] == b"zero") & np.isfinite(read)
        return np.interp(time_s, points["time_s"][zeros], read[zeros]) if zeros.any() else 0.0


def _combined(stated: Measurement | None, found: Measurement | None, both_ways: bool) -> Lag:
    if found is None:
        unknown = Lag(Measurement(0.0, UNKNOWN_LAG_S), "not seen" if both_ways else "unknown")
        return Lag(stated, "stated") if stated else unknown
    spread = math.hypot(stated.u, found.u) if stated else 0.0
    if stated is None or abs(stated.value - found.value) > _CONFLICT * spread:
        return Lag(found, "found", found)
    value = stated.value + (found.value - stated.value) * (stated.u / spread) ** 2
    return Lag(Measurement(value, stated.u * found.u / spread), "stated and found", found)
