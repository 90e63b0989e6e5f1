"""How a repeated reading changed during the run."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...physics.constants import Array

_MOST_KNOTS = 24
_LINE_REJECTED_BELOW = 0.05
"""A straight line is given up when chance would leave residuals as large less often than this."""
_FARTHEST_EXTRAPOLATION = 0.5
"""Beyond its readings a line goes on for this share of their span, and is then held: they say no more than that."""


@dataclass(frozen=True)
class Trend:
    """The reading as it would have been at each point. Each row of `errors` is one independent error of that."""

    value: Array
    errors: Array

    def mean(self, points: np.ndarray) -> dict[str, float]:
        u = np.linalg.norm(self.errors[:, points].mean(axis=1))
        return {"value": float(self.value[points].mean()), "u": float(u)}

    def change(self, first: int, last: int) -> dict[str, float]:
        """From one point to another."""
        u = np.linalg.norm(self.errors[:, last] - self.errors[:, first])
        return {"value": float(self.value[last] - self.value[first]), "u": float(u)}

    def relative(self, weights: Array) -> "Trend":
        """As a factor whose mean is 1, with these weights on the points, which add up to 1."""
        level = self.value @ weights
        factor = self.value / level
        return Trend(factor, (self.errors - np.outer(self.errors @ weights, factor)) / level)


@dataclass(frozen=True)
class Course:
    """The form of a trend through readings at `time_s`: a straight line, or straight pieces between `groups` of them.

    One course serves several channels, so that their trends have the same rows of errors.
    """

    time_s: Array
    groups: list[np.ndarray] | None = None

    @classmethod
    def fitting(cls, time_s: Array, values: Array, errors: Array) -> "Course":
        """A line, unless these readings rule that out."""
        count, noise = len(values), _noise(errors)
        if (
            count <= 2
            or noise == 0
            or _off_the_line(time_s, values) <= noise**2 * chdtri(count - 2, _LINE_REJECTED_BELOW)
        ):
            return cls(time_s)
        return cls(time_s, np.array_split(np.argsort(time_s), min(count, _MOST_KNOTS)))

    def trend(self, values: Array, errors: Array, at_s: Array) -> Trend:
        """From readings at the course's times, and their standard errors, to the reading at each of `at_s`."""
        noise = _noise(errors)
        if noise == 0 and len(values) > 2:  # single samples have no error of their own
            noise = float(np.sqrt(_off_the_line(self.time_s, values) / (len(values) - 2)))
        if self.groups is None:
            return _line(self.time_s, values, noise, at_s)
        knots_s = np.array([self.time_s[group].mean() for group in self.groups])
        levels = np.array([values[group].mean() for group in self.groups])
        return _pieces(knots_s, levels, noise / np.sqrt([len(group) for group in self.groups]), at_s)


def _noise(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.nan_to_num(errors) ** 2)))


def _off_the_line(time_s: Array, values: Array) -> float:
    """The sum of the squared residuals about the best straight line."""
    residuals = values - _line(time_s, values, 0.0, time_s).value
    return float(residuals @ residuals)


def _line(time_s: Array, values: Array, noise: float, at_s: Array) -> Trend:
    """Least squares. The errors of its mean and of its slope are independent."""
    offsets_s, reach_s = time_s - time_s.mean(), _FARTHEST_EXTRAPOLATION * np.ptp(time_s)
    since_s = np.clip(at_s, time_s.min() - reach_s, time_s.max() + reach_s) - time_s.mean()
    spread = max(float(offsets_s @ offsets_s), 1e-12)
    slope = offsets_s @ values / spread
    of_mean, of_slope = np.full(len(at_s), noise / np.sqrt(len(values))), noise * since_s / np.sqrt(spread)
    return Trend(values.mean() + slope * since_s, np.array([of_mean, of_slope]))


def _pieces(knots_s: Array, levels: Array, u_levels: Array, at_s: Array) -> Trend:
    """Straight from each level to the next, and held beyond the ends.

    A change that stands out from the usual rate may have come all at once, at any moment between two readings. The
    straight piece is the mean of those cases, and at a share x of the way they spread by change x sqrt(x (1 - x)).
    """
    weights = np.array([np.interp(at_s, knots_s, unit) for unit in np.eye(len(knots_s))])
    changes, gaps_s = np.diff(levels), np.diff(knots_s)
    sudden = changes - np.median(changes / gaps_s) * gaps_s
    unknown_moment = sudden[:, None] * np.sqrt(weights[:-1] * weights[1:])
    return Trend(levels @ weights, np.vstack((u_levels[:, None] * weights, unknown_moment)))
