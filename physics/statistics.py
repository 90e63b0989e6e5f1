"""The standard error of a mean of samples that are correlated in time."""

from collections.abc import Sequence

import numpy as np

from .constants import Array


def standard_errors(samples: Array) -> tuple[Array, Array]:
    """The standard error of each row's mean, and the number of independent samples that it is worth.

    With autocovariances g_k summed up to the last lag c before the first negative one (at most n/4):
    u^2 = (g_0 + 2 sum g_k) n / ((n - c)(n - c - 1)). The denominator restores what subtracting the sample
    mean takes out of every g_k; for c = 0 the whole is the usual s^2/n. Rows need two samples or more.
    """
    count = samples.shape[-1]
    centred = samples - samples.mean(axis=-1, keepdims=True)
    size = 1 << (count + count // 4).bit_length()
    spectrum = np.fft.rfft(centred, size)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : count // 4 + 1] / count
    summed = np.logical_and.accumulate(covariance[..., 1:] > 0, axis=-1)
    lags = summed.sum(axis=-1)
    total = covariance[..., 0] + 2 * (covariance[..., 1:] * summed).sum(axis=-1)
    return np.sqrt(total * count / ((count - lags) * (count - lags - 1))), count / (2 * lags + 1)


def mean_and_error(values: Sequence[float] | Array) -> tuple[float, float]:
    """The mean of the finite values and its standard error, each NaN if there are too few.

    >>> [round(x, 4) for x in mean_and_error([1.0, 3.0, 1.0, 3.0])]
    [2.0, 0.5774]
    """
    samples = np.asarray(values, dtype=float)
    samples = samples[np.isfinite(samples)]
    if len(samples) < 2:
        return (float(samples[0]) if len(samples) else np.nan), np.nan
    return float(samples.mean()), float(standard_errors(samples)[0])
