"""Absorption by a cloud of soot, whose particles are small beside the wavelength (Nochvai, 2011)."""

from functools import lru_cache

import numpy as np

from . import planck
from .constants import Array, Values
from .optics import CHANG, OpticalConstants, polarisability

_BANDS = 6
_TABLE_K = np.arange(200.0, 5001.0, 20.0)


def absorption_per_m(wavelength_m: Values, volume_fraction: Values, constants: OpticalConstants = CHANG) -> Array:
    """kappa = -6 pi Im(F) f_v / lambda, whatever the particles' size.

    >>> round(float(absorption_per_m(1e-6, 1e-6)), 2)
    4.13
    """
    return -6 * np.pi * np.imag(polarisability(constants.index(wavelength_m))) * volume_fraction / wavelength_m


def planck_mean_per_m(temperature_K: Values, volume_fraction: Values, constants: OpticalConstants = CHANG) -> Array:
    """kappa averaged over black radiation: the k of an optically thin cloud."""
    return planck.shares(temperature_K) @ absorption_per_m(planck.WAVELENGTHS_M, 1.0, constants) * volume_fraction


def emissivity(
    temperature_K: Values, volume_fraction: Values, path_m: Values, constants: OpticalConstants = CHANG
) -> Array:
    """Of a uniform cloud, integrated over the spectrum."""
    depth = absorption_per_m(planck.WAVELENGTHS_M, np.asarray(volume_fraction * path_m)[..., None], constants)
    return (planck.shares(temperature_K) * -np.expm1(-depth)).sum(axis=-1)


def bands(temperature_K: Values, constants: OpticalConstants = CHANG) -> tuple[Array, Array]:
    """Six grey bands that stand for the spectrum: their weights (a new last axis), and their kappa / f_v."""
    table, k = _band_table(constants)
    place = (np.fmin(np.fmax(temperature_K, _TABLE_K[0]), _TABLE_K[-1] - 1e-6) - _TABLE_K[0]) / 20.0
    row = place.astype(int)
    below = table[row]
    return below + (place - row)[..., None] * (table[row + 1] - below), k


@lru_cache(maxsize=8)
def _band_table(constants: OpticalConstants) -> tuple[Array, Array]:
    """Transmission is interpolated by a polynomial in sqrt(kappa), so the Planck means of kappa and kappa^2 are exact.

    A weight is therefore that of a quadrature rule, and may be slightly negative.
    """
    roots = np.sqrt(absorption_per_m(planck.WAVELENGTHS_M, 1.0, constants))
    thermal = roots[(planck.WAVELENGTHS_M > 0.5e-6) & (planck.WAVELENGTHS_M < 30e-6)]
    middle, half = (thermal.max() + thermal.min()) / 2, np.ptp(thermal) / 2
    nodes = np.polynomial.chebyshev.chebpts1(_BANDS)
    basis = np.vander((roots - middle) / half, _BANDS) @ np.linalg.inv(np.vander(nodes, _BANDS))
    return planck.shares(_TABLE_K) @ basis, (middle + half * nodes) ** 2
