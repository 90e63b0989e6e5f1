"""Each point's mean and standard error, from a channel's raw samples."""

from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.statistics import standard_errors
from ...runfile.run import Series

_BATCH_SAMPLES = 250_000
_NEIGHBOURS = np.array([1.0, 2.0, 0.0, 2.0, 1.0])
_NEIGHBOURS_WORTH = 10.0
POOLED_POINTS = 5
_QUIETEST = 1e-6
"""No point's variance is taken as less than this share of the run's: a coarse meter can repeat itself exactly."""
_SUMMED_SAMPLES = 5
_BEYOND_CHANCE = 3.0
"""In standard errors of a correlation."""


@dataclass(frozen=True)
class Averages:
    """By point. `mean` is NaN without a usable sample and `error` with fewer than two."""

    mean: Array
    error: Array
    independent: Array
    flagged: np.ndarray


def _usable(values: Array, start: np.ndarray) -> tuple[Array, np.ndarray]:
    usable = np.isfinite(values)
    if usable.all():
        return values, start
    return values[usable], start - np.searchsorted(np.flatnonzero(~usable), start)


def means(values: Array, start: np.ndarray) -> Array:
    values, start = _usable(values, start)
    counts, result = np.diff(start), np.full(len(start) - 1, np.nan)
    if len(values):
        result[counts > 0] = np.add.reduceat(values, start[:-1][counts > 0]) / counts[counts > 0]
    return result


def averages(values: Array, start: np.ndarray) -> Averages:
    """The samples of point i are `values[start[i]:start[i + 1]]`, with NaN for a flagged one."""
    taken = np.diff(start)
    values, start = _usable(values, start)
    counts = np.diff(start)
    error, independent = np.full(len(counts), np.nan), np.zeros(len(counts))
    for count in set(counts.tolist()) - {0, 1}:
        (points,) = np.nonzero(counts == count)
        step = max(_BATCH_SAMPLES // count, 1)
        for first in range(0, len(points), step):
            batch = points[first : first + step]
            error[batch], independent[batch] = standard_errors(values[start[batch, None] + np.arange(count)])
    return Averages(means(values, start), error, independent, taken - counts)


def steadied(found: Averages, order: np.ndarray) -> Array:
    """The errors of the points in `order`, each pooled with its neighbours' as far as its own samples are few.

    An error from a handful of independent samples is itself so noisy that weighting by it understates the result's.
    """
    variance, own = np.nan_to_num(found.error[order] ** 2), found.independent[order]
    known = np.convolve(own > 0, _NEIGHBOURS)[2:-2]
    nearby = np.convolve(variance, _NEIGHBOURS)[2:-2] / np.maximum(known, 1)
    borrowed = _NEIGHBOURS_WORTH * (known > 0)
    # A point's own count runs high just when its error runs low, so the neighbours' count stands in for it.
    own = np.where((own > 0) & (known > 0), np.convolve(own, _NEIGHBOURS)[2:-2] / np.maximum(known, 1), own)
    return np.sqrt((own * variance + borrowed * nearby) / np.maximum(own + borrowed, 1))


def deviations(values: Array, start: np.ndarray) -> Array:
    """Each sample less the mean of its point, and 0 for a flagged one."""
    return np.nan_to_num(values - np.repeat(means(values, start), np.diff(start)))


def shared_fluctuation(one: Series, other: Series, points: np.ndarray) -> float:
    """The correlation, from 0 to 1, of two channels' slow fluctuations at these points. The noisiest count most.

    The series hold fluctuations about the points' means. They are summed over a few samples first, since the two
    channels are not read at the same instant. A hotter moment raises both q and T, and those errors partly cancel in k.
    """
    points = points[np.diff(one.start)[points] == np.diff(other.start)[points]]
    counts = np.diff(one.start)[points]
    start = np.append(0, np.cumsum(counts))
    if start[-1] < _SUMMED_SAMPLES:
        return 0.0
    within = np.arange(start[-1]) - np.repeat(start[:-1], counts)
    x, y = (
        np.convolve(each.value[np.repeat(each.start[points], counts) + within], np.ones(_SUMMED_SAMPLES), "same")
        for each in (one, other)
    )
    together, of_x, of_y = (np.nan_to_num(means(product, start)) for product in (x * y, x * x, y * y))
    at_most = float(np.sqrt(of_x * of_y).sum())
    correlation = float(together.sum()) / at_most if at_most else 0.0
    return min(correlation, 1.0) if correlation * np.sqrt(len(x) / _SUMMED_SAMPLES) > _BEYOND_CHANCE else 0.0


def local_variance(values: Array, start: np.ndarray) -> Array:
    """The variance of one sample about its point's mean, pooled over each point and its neighbours in time."""
    counts, reach = np.diff(start), POOLED_POINTS // 2
    squares = means(deviations(values, start) ** 2, start) * counts
    pooled, freedom = (np.convolve(column, np.ones(POOLED_POINTS))[reach:-reach] for column in (squares, counts - 1))
    overall = squares.sum() / (counts - 1).sum() if (counts > 1).any() else float(np.mean(values**2))
    variance = np.where(freedom > 0, pooled / np.maximum(freedom, 1), overall)
    return np.maximum(variance, max(_QUIETEST * overall, 1e-60))


def correlation_factor(between_over_within: float, count: float) -> float:
    """How much correlated samples widen the variance of a mean over many points, beyond s^2 / n.

    `between_over_within` is the observed variance of one point's mean of `count` samples, over its s^2 / n. For
    samples whose correlation falls as r^k that ratio is g (n - 1) / (n - g), with g = G - 2 r (1 - r^n) / (n (1 - r)^2)
    and G = (1 + r) / (1 - r). It gives r, and so the factor G (n - 1) / (n - g), which covers neighbouring points too.
    """
    if count < 2:
        return max(between_over_within, 1.0)
    r = np.linspace(0.0, np.exp(-1 / count), 200)  # slower fluctuations than a point's length are no longer told apart
    long_run = (1 + r) / (1 - r)
    own = long_run - 2 * r * (1 - r**count) / (count * (1 - r) ** 2)
    ratio = own * (count - 1) / (count - own)
    return max(between_over_within, 1.0) * float(np.interp(between_over_within, ratio, long_run / own))
