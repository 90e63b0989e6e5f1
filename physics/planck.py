"""Planck's law, and averages over it."""

from typing import Any, TypeVar

import numpy as np

from .constants import C1, C2, SIGMA, Array, Values

_Values = TypeVar("_Values", bound=Any)
WIEN_M_K = 2.897771955e-3
WAVELENGTHS_M = np.geomspace(0.2e-6, 200e-6, 97)
"""A grid that holds 99.9 % of black radiation from 300 K to 5000 K."""


def black_W_m2(temperature_K: _Values) -> _Values:
    """What a black body emits: sigma T^4.

    >>> round(black_W_m2(1000.0))
    56704
    """
    squared = temperature_K * temperature_K  # several times quicker on arrays than a fourth power
    return SIGMA * squared * squared


def spectral_exitance(wavelength_m: Values, temperature_K: Values) -> Array:
    """Pi times the spectral radiance of a black body, in W/m3.

    >>> print(f"{spectral_exitance(1e-6, 2000.0):.3e}")
    2.813e+11
    """
    return C1 / wavelength_m**5 / np.expm1(np.minimum(C2 / (wavelength_m * np.maximum(temperature_K, 1e-3)), 600.0))


def shares(temperature_K: Values) -> Array:
    """The share of black radiation that each of WAVELENGTHS_M stands for, along a new last axis.

    A Planck mean is `shares(T) @ values`.
    """
    weights = spectral_exitance(WAVELENGTHS_M, np.asarray(temperature_K)[..., None]) * WAVELENGTHS_M
    return weights / weights.sum(axis=-1, keepdims=True)


def share_between(short_m: Values, long_m: Values, temperature_K: Values) -> Array:
    """The share of black radiation between two wavelengths.

    >>> round(float(share_between(0.5e-6, 6e-6, 2000.0)), 3)
    0.945
    """

    def below(wavelength_m: Values) -> Array:
        x, n = np.asarray(C2 / (wavelength_m * temperature_K))[..., None], np.arange(1, 200)
        return 15 / np.pi**4 * (np.exp(-n * x) / n * (x**3 + 3 * x**2 / n + 6 * x / n**2 + 6 / n**3)).sum(axis=-1)

    return below(long_m) - below(short_m)
