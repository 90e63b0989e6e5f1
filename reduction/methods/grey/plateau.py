"""Finds where the cold boundary layer ends: beyond it, optical depth grows in a straight line with S."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri, stdtrit

from ....physics.constants import Array

FEWEST_POSITIONS = 3
_KNOWN = 1e6
"""The degrees of freedom of a noise level that is stated and not contradicted."""
_LEAST_SHARE = 0.35
"""A plateau spans at least this share of the longest path: any curve looks straight over a short enough piece."""
_HEAD = 1.3
_MOST_CANDIDATES = 80


@dataclass(frozen=True)
class Line:
    """A weighted straight line: slope = coefficients @ y. `residuals` are in units of the stated noise."""

    slope: float
    coefficients: Array
    residuals: Array


def fit_line(s_m: Array, y: Array, u_y: Array) -> Line:
    weights = u_y**-2.0
    offsets = s_m - weights @ s_m / weights.sum()
    coefficients = weights * offsets / (weights @ offsets**2)
    slope = float(coefficients @ y)
    return Line(slope, coefficients, (y - weights @ y / weights.sum() - slope * offsets) / u_y)


def find_plateau(s_m: Array, y: Array, u_y: Array, stated: bool) -> int | None:
    """The first position from which y is straight, or None. Without `stated`, u_y gives relative weights only.

    From a candidate onwards, the line must not be improved significantly by a term for its first stretch (the
    layer's tail, either way) or by a square term (k drifting), and must not leave gross residuals.
    """
    count = len(s_m)
    fewest = FEWEST_POSITIONS if count <= 5 else FEWEST_POSITIONS + 1
    (starts,) = np.nonzero(s_m[: count - fewest + 1] <= max((1 - _LEAST_SHARE) * s_m[-1], s_m[0]))
    starts = starts[:: -(-len(starts) // _MOST_CANDIDATES)]
    scale, freedom = _noise_scale(s_m, y, u_y, stated)
    # A departure of a few parts in ten thousand is no boundary layer, however precisely it is measured.
    noise = np.sqrt((scale * u_y) ** 2 + (2e-4 * y) ** 2 * max(count / 17, 1) + 1e-20)

    root_weights = (np.arange(count) >= starts[:, None]) / noise
    first = s_m[starts, None]
    head = np.maximum(1 - (s_m - first) / ((_HEAD - 1) * first + 1e-12), 0)
    level = _unit(root_weights)
    rise = _unit(_without(root_weights * s_m, level))
    residuals, head, square = (_without(root_weights * column, level, rise) for column in (y, head, s_m**2))
    spare = count - starts - 2
    straight = (
        (np.abs((_unit(head) * residuals).sum(axis=1)) < stdtrit(freedom, 0.975))
        & (np.abs((_unit(square) * residuals).sum(axis=1)) < stdtrit(freedom, 0.9975))
        & ((residuals**2).sum(axis=1) < spare * fdtri(spare, freedom, 1 - 1e-4))
    )
    if not straight.any():
        return None
    start = int(starts[straight.argmax()])
    if start and s_m[start] > s_m[-1] / 2:
        # In a real gas k falls ever more slowly, until the fall is lost in the noise: that is no plateau.
        half = min(int(np.searchsorted(s_m, s_m[start] / 2)), start - 1)
        if (y[start] - y[half]) / (s_m[start] - s_m[half]) > fit_line(s_m[start:], y[start:], u_y[start:]).slope:
            return None
    return start


def past_the_rise(s_m: Array, y: Array) -> int | None:
    """Where there is no plateau: the first position well past the steepest climb of y, if k falls after it."""
    picks = np.unique(np.searchsorted(s_m, np.linspace(s_m[0], s_m[-1], 40)).clip(max=len(s_m) - 1))
    peak = int(np.argmax(np.diff(y[picks]) / np.diff(s_m[picks])))
    start = int(np.searchsorted(s_m, _HEAD * s_m[picks[peak : peak + 2]].mean()))
    return start if start <= len(s_m) - FEWEST_POSITIONS else None


def next_start(s_m: Array, start: int) -> int:
    """The more cautious choice that shows how much the choice of `start` matters."""
    later = max(start + 1, int(np.searchsorted(s_m, (_HEAD - 0.05) * s_m[start])))
    return min(later, len(s_m) - 2)


def _noise_scale(s_m: Array, y: Array, u_y: Array, stated: bool) -> tuple[float, float]:
    """The true noise over the stated one, and its degrees of freedom, from a parabola through the far positions.

    Furnaces wander between positions by more than one dwell's scatter shows; that must not pass for a cold layer.
    """
    start = max(min(int(np.searchsorted(s_m, 0.4 * s_m[-1])), len(s_m) - 5), 0)
    degree = 2 if len(s_m) >= 5 else 1
    start = start if degree == 2 else len(s_m) - 3

    def misfit(first: int) -> tuple[float, int]:
        design = np.vander(s_m[first:] - s_m[-1], degree + 1) / u_y[first:, None]
        target = y[first:] / u_y[first:]
        residuals = target - design @ np.linalg.lstsq(design, target)[0]
        return float(residuals @ residuals), len(target) - degree - 1

    squares, freedom = misfit(start)
    while not (stated and squares <= chdtri(freedom, 0.01)):
        step = max(freedom // 5, 1)
        fewer, left = misfit(start + step) if freedom > 2 else (squares, freedom)
        if squares - fewer <= step * fewer / left * fdtri(step, left, 0.99):
            return (1.0, _KNOWN) if stated and degree == 1 else (float(np.sqrt(squares / freedom)), freedom)
        start, squares, freedom = start + step, fewer, left  # the nearest of them were still in the cold layer
    return 1.0, _KNOWN


def _unit(rows: Array) -> Array:
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True) + 1e-300)


def _without(rows: Array, *directions: Array) -> Array:
    for direction in directions:
        rows = rows - direction * (rows * direction).sum(axis=1, keepdims=True)
    return rows
