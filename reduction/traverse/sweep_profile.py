"""One channel's profile along S and its lag, fitted to the samples of a sweep.

A sensor with the time constant tau shows, at the time t, the mean of f(S(t - x)) over the past x with the weight
exp(-x / tau) / tau. The profile f is a cubic spline with a knot at each position. On the way in and on the way out
the lag pulls the readings apart, and that gives tau.
"""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from ...physics.constants import Array
from ...physics.measurement import Measurement
from .averages import POOLED_POINTS, correlation_factor, local_variance, means
from .furnace_drift import changes_over

if TYPE_CHECKING:
    from .sweep import SweptRun

_PAST, _PAST_WEIGHTS = np.polynomial.laguerre.laggauss(7)
"""Times before a sample, in time constants, and their weights in the sensor's memory."""
_ACROSS, _ACROSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_MOST_KNOTS = 200
_VISIBLE_RISE = 15.0
"""A profile shows a lag only if it varies by this many of a stretch's standard errors. A flat one shows only noise."""
_LAG_RANGE_S = (-2.0, 120.0)
"""Below zero, since a meter may take its reading later than the middle of the exchange."""
_LAG_STEP_S, _LAG_ROUNDS = 0.02, 12
_FEWEST_FOR_BENDS = 4


def _continued(profile: BSpline, s_m: Array) -> Array:
    """The profile, going straight on beyond its ends."""
    inside_m = np.clip(s_m, profile.t[0], profile.t[-1])
    return profile(inside_m) + profile(inside_m, 1) * (s_m - inside_m)


class _FittedSamples(NamedTuple):
    """By sample: the fit's residual, what refers the sample to its position, and d2f/dS2 there."""

    coefficients: Array
    residuals: Array
    to_position: Array
    curvature: Array


class ProfileFit:
    """Weighted least squares for one channel's profile along S, with one spline for each view."""

    def __init__(self, sweep: "SweptRun", time_s: Array, values: Array, point: np.ndarray) -> None:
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

    def solve(self, lag_s: float) -> _FittedSamples:
        basis = self._lagging_basis(lag_s)
        sizes, _, residuals = self._least_squares(basis, np.zeros((len(self._values), 0)))
        coefficients = sizes[: basis.shape[1]]
        curvature = np.zeros(len(residuals))
        for view, own in enumerate(coefficients.reshape(self._views, -1) if self._degree > 1 else ()):
            seen = self._view == view
            curvature[seen] = BSpline(self._knots_m, own, self._degree)(self._place_m[seen], 2)
        return _FittedSamples(coefficients, residuals, (self._at_position - basis) @ coefficients, curvature)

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

    def noise_in_bends(self, solution: _FittedSamples, blur_m: float) -> Array:
        """By sample, the part of `to_position` that is only the spline following the noise.

        Where the profile bends, its value at a position differs from its mean over the stretch, which the lag
        widens by `blur_m` either way. A bend that the neighbouring positions do not share counts only as far as it
        stands out from the noise. Otherwise each position's noise would be sharpened by a third.
        """
        positions_m, index = np.unique(self._place_m, return_inverse=True)
        noise = np.zeros(len(self._values))
        if len(positions_m) < _FEWEST_FOR_BENDS:
            return noise
        reach_m = np.minimum(np.diff(positions_m)[1:], np.diff(positions_m)[:-1]) / 2
        error = np.repeat(self.errors(solution.residuals), self._counts)
        variance = (np.bincount(index, error**2) / np.bincount(index))[1:-1] / (1 + self._sweep.both_ways)
        for view, own in enumerate(solution.coefficients.reshape(self._views, -1)):
            profile = BSpline(self._knots_m, own, self._degree)
            across_m = positions_m[1:-1, None, None] + reach_m[:, None, None] * _ACROSS[:, None]
            blurred = sum(_continued(profile, across_m + way * blur_m * _PAST) for way in (-1, 1)) / 2
            over_stretch = blurred @ _PAST_WEIGHTS @ _ACROSS_WEIGHTS / 2
            bend = profile(positions_m[1:-1]) - over_stretch
            shared = np.convolve(np.pad(bend / reach_m**2, 1, "edge"), [0.25, 0.5, 0.25], "valid") * reach_m**2
            as_noise = (bend - shared) * variance / (variance + (bend - shared) ** 2)
            noise += np.pad(as_noise, 1)[index] * (self._view == view)
        return noise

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
