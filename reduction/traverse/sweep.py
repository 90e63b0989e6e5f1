"""From the samples of a sweep to what a resting probe would have read at each position.

A sensor with the time constant tau shows, at the time t, the mean of f(S(t - x)) over the past x with the weight
exp(-x / tau) / tau. The profile f is a cubic spline with a knot at each position. On the way in and on the way out
the lag pulls the readings apart, and that gives tau. Each sample is then moved by f(its position) less what the
fit says that the sensor showed. The sample keeps its own noise, so the result is not smoothed.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.measurement import Measurement
from ...runfile.run import Run, Series
from ...runfile.sweeps import DIRECTION, POSITION_CHANNEL
from .averages import POOLED_POINTS, correlation_factor, deviations, local_variance, means
from .furnace_drift import changes_over

_PAST, _PAST_WEIGHTS = np.polynomial.laguerre.laggauss(7)
"""Times before a sample, in time constants, and their weights in the sensor's memory."""
_MOST_KNOTS = 200
_LEAST_OVERLAP = 4
"""Positions that must have been passed both ways for the lag to be found."""
_VISIBLE_RISE = 15.0
"""A profile shows a lag only if it varies by this many of a stretch's standard errors. A flat one shows only noise."""
UNKNOWN_LAG_S = 2.0
"""The standard uncertainty of a lag that is neither stated nor found, and is taken as 0."""
_LAG_RANGE_S = (-2.0, 120.0)
"""Below zero, since a meter may take its reading later than the middle of the exchange."""
_LAG_STEP_S, _LAG_ROUNDS = 0.02, 12
_CONFLICT = 3.0
"""A stated lag is dropped if it lies more than this many standard uncertainties from the one found."""
_SECOND_ORDER = 0.25
"""Two equal lags in a row differ from one, alike both ways, by this share of (speed x tau)^2 d2f/dS2."""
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
        fit = _ProfileFit(self, time_s, series.value[used] - zero, point[used])
        if stated:  # a meter reads at some moment of the exchange, which is as good as more lag or less
            stated = Measurement(stated.value, math.hypot(stated.u, np.median(series.latency_s[used]) / math.sqrt(12)))
        lag = _combined(stated, fit.find_lag(stated.value if stated else 0.0), self.both_ways)
        other = fit.solve(lag.used.value + lag.used.u)
        best = fit.solve(lag.used.value)

        def by_point(change: Array) -> Array:
            counts = np.bincount(point[used], minlength=len(self.swept))
            return np.bincount(point[used], change, len(self.swept)) / np.maximum(counts, 1)

        values = np.where(self.swept[point], np.nan, series.value)
        values[used] = series.value[used] + best.to_position
        blur_m = self.speed_m_s * lag.used.value
        shifts = (by_point(other.to_position - best.to_position), by_point(_SECOND_ORDER * blur_m**2 * best.curvature))
        error = np.full(len(self.swept), np.nan)
        error[fit.points] = fit.errors(best.residuals)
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


class _Solution(NamedTuple):
    """By sample: the fit's residual, what refers the sample to its position, and d2f/dS2 there."""

    coefficients: Array
    residuals: Array
    to_position: Array
    curvature: Array


class _ProfileFit:
    """Weighted least squares for one channel's profile along S, with one spline for each view."""

    def __init__(self, sweep: SweptRun, time_s: Array, values: Array, point: np.ndarray) -> None:
        self._sweep, self._time_s, self._values = sweep, time_s, values - values.mean()
        self.points, first = np.unique(point, return_index=True)
        self._start = np.append(first, len(point))
        self._counts, self._place_m = np.diff(self._start), sweep.place_m[point]
        views, self._view = np.unique(sweep.run.points["view"][point], return_inverse=True)
        self._knots_m, self._degree = self._knots(len(self.points) / len(views))
        self._size = len(self._knots_m) - self._degree - 1
        self._views = len(views)
        self._at_position = self._basis(self._place_m)
        self._weights, self._changes = np.ones(len(values)), np.zeros((len(values), 0))
        first_look = self.solve(0.0)
        variance = local_variance(first_look.residuals, self._start)
        self._weights = np.repeat(1 / variance, self._counts)
        self._profile = self._at_position @ first_look.coefficients
        if sweep.both_ways:  # the furnace's drift and steps also set the two ways apart, and must not pass for a lag
            self._changes = (changes_over(sweep.run)[:, point] * (self._profile + values.mean())).T
        self._freedom = self._freedom_between_stretches()

    def _knots(self, stretches: float) -> tuple[Array, int]:
        """At the positions, but no more than one for two stretches, so that half of the freedom is left for noise."""
        positions_m, path_m = np.unique(self._place_m), self._sweep.s_m(self._time_s)
        count = int(min(len(positions_m), max(round(stretches / 1.8), 2), _MOST_KNOTS))
        degree = min(3, count - 1)
        inner_m = np.interp(np.linspace(0, len(positions_m) - 1, count), np.arange(len(positions_m)), positions_m)[2:-2]
        ends_m = (min(positions_m[0], path_m.min()), max(positions_m[-1], path_m.max()))
        return np.concatenate(([ends_m[0]] * (degree + 1), inner_m, [ends_m[1]] * (degree + 1))), degree

    def _basis(self, s_m: Array) -> Any:
        """The splines' basis functions at one S for each sample."""
        own = BSpline.design_matrix(np.clip(s_m, self._knots_m[0], self._knots_m[-1]), self._knots_m, self._degree)
        columns = own.indices + np.repeat(self._view * self._size, np.diff(own.indptr))
        return sparse.csr_array((own.data, columns, own.indptr), (len(s_m), self._size * self._views))

    def _lagging_basis(self, lag_s: float) -> Any:
        """What a sensor with this lag shows of each basis function."""
        if lag_s <= 0:
            return self._basis(self._sweep.s_m(self._time_s - lag_s))
        past = zip(_PAST, _PAST_WEIGHTS, strict=True)
        return sum(weight * self._basis(self._sweep.s_m(self._time_s - lag_s * ago)) for ago, weight in past)

    def _least_squares(self, basis: Any, extra: Array) -> tuple[Array, Array, Array]:
        """The sizes of the basis functions, the changes and the `extra` columns; their covariance; the residuals."""
        design: Any = sparse.hstack((basis, sparse.csr_array(np.hstack((self._changes, extra)))), format="csr")
        weighted = design.T.multiply(self._weights).tocsr()
        normal = (weighted @ design).toarray()
        splines = basis.shape[1]
        bends = np.diff(np.eye(splines), axis=0)  # a trace of stiffness carries the spline across a gap in the samples
        normal[:splines, :splines] += 1e-9 * np.median(np.diag(normal)[:splines].clip(1e-300)) * bends.T @ bends
        changes = np.arange(splines, splines + self._changes.shape[1])
        normal[changes, changes] += 1.0  # they come in units of their typical size
        scale = np.sqrt(np.diag(normal).clip(1e-300))
        covariance = np.linalg.pinv(normal / np.outer(scale, scale), hermitian=True) / np.outer(scale, scale)
        sizes = covariance @ (weighted @ self._values)
        return sizes, covariance, self._values - design @ sizes

    def solve(self, lag_s: float) -> _Solution:
        basis = self._lagging_basis(lag_s)
        sizes, _, residuals = self._least_squares(basis, np.zeros((len(self._values), 0)))
        coefficients = sizes[: basis.shape[1]]
        curvature = np.zeros(len(residuals))
        for view, own in enumerate(coefficients.reshape(self._views, -1) if self._degree > 1 else ()):
            seen = self._view == view
            curvature[seen] = BSpline(self._knots_m, own, self._degree)(self._place_m[seen], 2)
        return _Solution(coefficients, residuals, (self._at_position - basis) @ coefficients, curvature)

    def find_lag(self, lag_s: float) -> Measurement | None:
        """By Gauss and Newton's method from a first guess. None where the readings cannot show the lag."""
        if not self._sweep.both_ways:
            return None
        solution = self.solve(lag_s)
        if np.ptp(self._profile) < _VISIBLE_RISE * self._noise_of_a_stretch(solution.residuals):
            return None
        coefficients = solution.coefficients
        for _ in range(_LAG_ROUNDS):
            basis = self._lagging_basis(lag_s)
            per_second = (self._lagging_basis(lag_s + _LAG_STEP_S) - basis) @ coefficients / _LAG_STEP_S
            sizes, covariance, residuals = self._least_squares(basis, per_second[:, None])
            coefficients, step_s = sizes[: basis.shape[1]], float(sizes[-1])
            lag_s = float(np.clip(lag_s + step_s, *_LAG_RANGE_S))
            if abs(step_s) < _LAG_STEP_S / 4:
                white = np.average(residuals**2 * self._weights)
                return Measurement(lag_s, math.sqrt(covariance[-1, -1] * white * self._correlation(residuals)))
        return None

    def _noise_of_a_stretch(self, residuals: Array) -> float:
        """From the scatter within stretches, which a lag that is not yet allowed for leaves alone."""
        return float(np.median(np.sqrt(local_variance(residuals, self._start) / np.sqrt(self._counts))))

    def _correlation(self, residuals: Array) -> float:
        """The variance of a long mean over what independent samples would give, from the stretches' disagreement."""
        count = float(np.median(self._counts))
        white = local_variance(residuals, self._start) / self._counts
        squares = float(np.sum(means(residuals, self._start) ** 2 / white))
        squares *= 1 - 2 / max(POOLED_POINTS * (count - 1), 4)  # dividing by an estimated variance runs high by this
        return correlation_factor(squares / self._freedom, count)

    def _freedom_between_stretches(self) -> float:
        """Their number, less what the fit takes up of their means: the sum of those means' leverages."""
        basis, samples = self._lagging_basis(0.0), len(self._values)
        _, covariance, _ = self._least_squares(basis, np.zeros((samples, 0)))
        summing = sparse.csr_array(
            (np.sqrt(self._weights / np.repeat(self._counts, self._counts)), np.arange(samples), self._start)
        )
        rows = np.hstack(((summing @ basis).toarray(), summing @ self._changes))
        return max(len(self.points) - float(np.sum(rows @ covariance * rows)), 1.0)

    def errors(self, residuals: Array) -> Array:
        """The standard error of each stretch's mean."""
        return np.sqrt(self._correlation(residuals) * local_variance(residuals, self._start) / self._counts)
