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
    return _share_below(long_m, temperature_K) - _share_below(short_m, temperature_K)


def _share_below(wavelength_m: Values, temperature_K: Values) -> Array:
    """15/pi^4 times the integral of t^3/(e^t - 1) from x = C2/(lambda T) up, by the series that converges quickly."""
    x = np.asarray(C2 / (wavelength_m * temperature_K))
    for_short_waves = sum(np.exp(-n * x) / n * (x**3 + 3 * x**2 / n + 6 * x / n**2 + 6 / n**3) for n in range(1, 17))
    up_to_x = x**3 * (1 / 3 - x / 8 + x**2 / 60 - x**4 / 5040 + x**6 / 272_160 - x**8 / 13_305_600)
    return np.where(x > 1, 15 / np.pi**4 * for_short_waves, 1 - 15 / np.pi**4 * up_to_x)


class BandShares:
    """Each band's share of black radiation, looked up in a table: fits ask for it at thousands of temperatures.

    The bands lie between falling wavelengths, and the two outer ones also take what lies beyond them.
    """

    _STEP_K, _ROWS = 5.0, 1200

    def __init__(self, edges_m: Array) -> None:
        below = _share_below(edges_m, self._STEP_K * np.arange(1, self._ROWS + 1, dtype=np.float64)[:, None])
        below[:, 0], below[:, -1] = 1.0, 0.0
        self._table = -np.diff(below, axis=1)
        self._rise = np.diff(self._table, axis=0)

    def at(self, temperature_K: Values) -> Array:
        """The shares along a new last axis, held beyond 5-6000 K. They are NaN where the temperature is."""
        place = np.clip(np.asarray(temperature_K) / self._STEP_K - 1, 0, self._ROWS - 1)
        row = np.fmin(place, self._ROWS - 2).astype(int)
        return self._table[row] + (place - row)[..., None] * self._rise[row]
