"""Finds where the cold boundary layer ends: beyond it, optical depth grows in a straight line with S."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri, stdtrit

from ....physics.constants import Array

FEWEST_POSITIONS = 3
"""Two positions always lie on a line."""
_KNOWN = 1e6
"""The degrees of freedom of a noise level that is stated and not contradicted."""
_LEAST_SHARE = 0.35
"""A plateau spans at least this share of the longest path: any curve looks straight over a short enough piece."""
_TAIL = 1.3
"""A cold layer's tail is looked for out to this multiple of a candidate's S."""
_CAUTIOUS = 1.25
"""Starting this much further out shows how much the choice of the start matters."""
_NEGLIGIBLE = 2e-4
"""A departure of this share of the depth is no boundary layer, however precisely it is measured."""
_TAIL_LEVEL, _DRIFT_LEVEL, _GROSS_LEVEL = 0.975, 0.9975, 1 - 1e-4
"""Quantiles of the three tests. A false tail only costs a position, while the other two may cost the plateau."""
_MOST_CANDIDATES = 80


@dataclass(frozen=True)
class Line:
    """A weighted straight line: slope = coefficients @ y. `residuals` are in units of the stated noise."""

    slope: float
    coefficients: Array
    residuals: Array


@dataclass(frozen=True)
class Depths:
    """Optical depth `y` against S. Unless the noise is `stated`, `u_y` gives relative weights only."""

    s_m: Array
    y: Array
    u_y: Array
    stated: bool

    def line_from(self, start: int) -> Line:
        """The weighted least-squares line through the positions from `start` on. Its slope is k, in 1/m."""
        s_m, y, u_y = self.s_m[start:], self.y[start:], self.u_y[start:]
        weights = u_y**-2.0
        offsets = s_m - weights @ s_m / weights.sum()
        coefficients = weights * offsets / (weights @ offsets**2)
        slope = float(coefficients @ y)
        return Line(slope, coefficients, (y - weights @ y / weights.sum() - slope * offsets) / u_y)


def find_plateau(depths: Depths) -> int | None:
    """The first position from which the depth is straight, or None."""
    starts = _candidates(depths.s_m)
    straight = _straight_from(starts, depths)
    if not straight.any():
        return None
    start = int(starts[straight.argmax()])
    return None if _only_falls_slowly(depths, start) else start


def past_the_rise(depths: Depths) -> int | None:
    """Where there is no plateau: the first position well past the steepest climb, if k falls after it."""
    s_m = depths.s_m
    picks = np.unique(np.searchsorted(s_m, np.linspace(s_m[0], s_m[-1], 40)).clip(max=len(s_m) - 1))
    peak = int(np.argmax(np.diff(depths.y[picks]) / np.diff(s_m[picks])))
    start = int(np.searchsorted(s_m, _TAIL * s_m[picks[peak : peak + 2]].mean()))
    return start if start <= len(s_m) - FEWEST_POSITIONS else None


def next_start(s_m: Array, start: int) -> int:
    """The more cautious choice that shows how much the choice of `start` matters."""
    later = max(start + 1, int(np.searchsorted(s_m, _CAUTIOUS * s_m[start])))
    return min(later, len(s_m) - 2)


def _candidates(s_m: Array) -> np.ndarray:
    """The positions that leave enough of the traverse beyond them to be a plateau."""
    fewest = FEWEST_POSITIONS if len(s_m) <= 5 else FEWEST_POSITIONS + 1
    (starts,) = np.nonzero(s_m[: len(s_m) - fewest + 1] <= max((1 - _LEAST_SHARE) * s_m[-1], s_m[0]))
    return starts[:: -(-len(starts) // _MOST_CANDIDATES)]


def _straight_from(starts: np.ndarray, depths: Depths) -> np.ndarray:
    """Tests the line from each start on, all at once: each array has a row for each start."""
    s_m, count = depths.s_m, len(depths.s_m)
    scale, freedom = _noise_scale(depths)
    noise = np.sqrt((scale * depths.u_y) ** 2 + (_NEGLIGIBLE * depths.y) ** 2 * max(count / 17, 1) + 1e-20)
    root_weights = (np.arange(count) >= starts[:, None]) / noise
    level = _normalised(root_weights)
    rise = _normalised(_without(root_weights * s_m, level))
    residuals = _without(root_weights * depths.y, level, rise)

    def t_value(term: Array) -> Array:
        """Student's t of one more term beside the line."""
        return np.abs((_normalised(_without(root_weights * term, level, rise)) * residuals).sum(axis=1))

    first_m, spare = s_m[starts, None], count - starts - 2
    tail = np.maximum(1 - (s_m - first_m) / ((_TAIL - 1) * first_m + 1e-12), 0)
    no_tail = t_value(tail) < stdtrit(freedom, _TAIL_LEVEL)
    no_drift = t_value(s_m**2) < stdtrit(freedom, _DRIFT_LEVEL)
    nothing_gross = (residuals**2).sum(axis=1) < spare * fdtri(spare, freedom, _GROSS_LEVEL)
    return no_tail & no_drift & nothing_gross


def _only_falls_slowly(depths: Depths, start: int) -> bool:
    """In a real gas k falls ever more slowly, until the fall is lost in the noise: that is no plateau."""
    s_m, y = depths.s_m, depths.y
    if not start or s_m[start] <= s_m[-1] / 2:
        return False
    half = min(int(np.searchsorted(s_m, s_m[start] / 2)), start - 1)
    k_before = (y[start] - y[half]) / (s_m[start] - s_m[half])
    return k_before > depths.line_from(start).slope


def _noise_scale(depths: Depths) -> tuple[float, float]:
    """The true noise over the stated one, and its degrees of freedom, from a parabola through the far positions.

    Furnaces wander between positions by more than one dwell's scatter shows; that must not pass for a cold layer.
    """
    s_m, stated = depths.s_m, depths.stated
    degree = 2 if len(s_m) >= 5 else 1
    start = min(int(np.searchsorted(s_m, 0.4 * s_m[-1])), len(s_m) - 5) if degree == 2 else len(s_m) - 3
    squares, freedom = _polynomial_misfit(depths, start, degree)
    while not (stated and squares <= chdtri(freedom, 0.01)):
        step = max(freedom // 5, 1)
        fewer, left = _polynomial_misfit(depths, start + step, degree) if freedom > 2 else (squares, freedom)
        nearest_are_cold = squares - fewer > step * fewer / left * fdtri(step, left, 0.99)
        if not nearest_are_cold:
            return (1.0, _KNOWN) if stated and degree == 1 else (float(np.sqrt(squares / freedom)), freedom)
        start, squares, freedom = start + step, fewer, left
    return 1.0, _KNOWN


def _polynomial_misfit(depths: Depths, start: int, degree: int) -> tuple[float, int]:
    """Chi-square about a polynomial through the positions from `start` on, and its degrees of freedom."""
    u_y = depths.u_y[start:]
    design = np.vander(depths.s_m[start:] - depths.s_m[-1], degree + 1) / u_y[:, None]
    target = depths.y[start:] / u_y
    residuals = target - design @ np.linalg.lstsq(design, target)[0]
    return float(residuals @ residuals), len(target) - degree - 1


def _normalised(rows: Array) -> Array:
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True) + 1e-300)


def _without(rows: Array, *directions: Array) -> Array:
    """What is left of each row when its parts along these orthonormal directions are taken out."""
    for direction in directions:
        rows = rows - direction * (rows * direction).sum(axis=1, keepdims=True)
    return rows
