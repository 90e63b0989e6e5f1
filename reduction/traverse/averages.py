"""Each point's mean and standard error, from a channel's raw samples."""

from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.statistics import standard_errors

_BATCH_SAMPLES = 250_000
_NEIGHBOURS = np.array([1.0, 2.0, 0.0, 2.0, 1.0])
_NEIGHBOURS_WORTH = 10.0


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
