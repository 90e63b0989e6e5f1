"""Optical constants of carbon, m = n - i chi, and what a smooth sphere of them absorbs and scatters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .constants import Array, Values
from .errors import InputError

_LARGEST_SIZE_PARAMETER = 2e4


@dataclass(frozen=True, eq=False)
class OpticalConstants:
    """`fit` gives n and chi from the wavelength in um. Beyond `range_m` the values at its ends are held."""

    name: str
    range_m: tuple[float, float]
    fit: Callable[[Array], tuple[Array, Array]]

    def index(self, wavelength_m: Values) -> np.ndarray:
        """The complex refractive index m = n - i chi at these wavelengths."""
        n, chi = self.fit(np.clip(wavelength_m, *self.range_m) * 1e6)
        return n - 1j * chi

    def covers(self, wavelength_m: float) -> bool:
        """Whether the wavelength lies within the constants' range."""
        return self.range_m[0] * (1 - 1e-9) <= wavelength_m <= self.range_m[1] * (1 + 1e-9)


def _chang(wavelength_um: Array) -> tuple[Array, Array]:
    x = np.log(wavelength_um)
    return 1.811 + x * (0.1263 + x * (0.0270 + x * 0.0417)), 0.5821 + x * (0.1213 + x * (0.2309 - x * 0.0100))


CHANG = OpticalConstants("Chang and Charalampopoulos (1990)", (0.4e-6, 30e-6), _chang)
BLOKH = OpticalConstants("Blokh", (0.5e-6, 6e-6), lambda um: (1.6 + 0.3 * um, um**0.6))
"""Fitted for 1-6 um; Nochvai (2011) extends it to 0.5 um."""
NAMED = {"chang": CHANG, "blokh": BLOKH}


def tabulated(name: str, wavelength_m: Array, n: Array, chi: Array) -> OpticalConstants:
    """Straight lines through a table, against the logarithm of the wavelength."""
    order = np.argsort(wavelength_m)
    if not len(order) or not (np.isfinite(wavelength_m + n + chi) & (wavelength_m > 0) & (n > 0) & (chi > 0)).all():
        raise InputError(f"{name}: every row needs a positive wavelength, n and chi")
    if not np.diff(wavelength_m[order]).all():
        raise InputError(f"{name}: a wavelength is listed twice")
    nodes = np.log(wavelength_m[order] * 1e6)
    return OpticalConstants(
        name,
        (float(wavelength_m.min()), float(wavelength_m.max())),
        lambda um: (np.interp(np.log(um), nodes, n[order]), np.interp(np.log(um), nodes, chi[order])),
    )


class Efficiencies(NamedTuple):
    """Cross-sections over pi R^2."""

    q_abs: Array
    q_sca: Array


def polarisability(index: complex | np.ndarray) -> np.ndarray:
    """F = (m^2 - 1)/(m^2 + 2)."""
    return np.asarray((index**2 - 1) / (index**2 + 2))


def rayleigh(index: complex | np.ndarray, size_parameter: Values) -> Efficiencies:
    """For x = pi d / lambda << 1: Q_abs = -4 x Im F and Q_sca = (8/3) x^4 |F|^2.

    >>> round(float(rayleigh(1.75 - 0.66j, 0.5027).q_abs), 3)
    0.521
    """
    f = polarisability(index)
    return Efficiencies(-4 * size_parameter * np.imag(f), 8 / 3 * size_parameter**4 * np.abs(f) ** 2)


def rayleigh_phase(cosine: Values) -> Array:
    """(3/4)(1 + cos^2), whose mean over all directions is 1."""
    return 0.75 * (1 + np.square(cosine))


def mie(index: complex | np.ndarray, size_parameter: Values) -> Efficiencies:
    """Lorenz-Mie theory, through miepython. Past x = 20,000 it gives way to its limit, geometrical optics."""
    import miepython

    indices, sizes = np.broadcast_arrays(np.asarray(index, complex), np.asarray(size_parameter, float))
    absorbed, scattered = np.empty(sizes.shape), np.empty(sizes.shape)
    for at in np.ndindex(sizes.shape):
        if sizes[at] > _LARGEST_SIZE_PARAMETER:
            absorbed[at] = fresnel_emissivity(indices[at])
            scattered[at] = 2 - absorbed[at]
        else:
            extinction, scattered[at], _, _ = miepython.efficiencies_mx(complex(indices[at]), float(sizes[at]))
            absorbed[at] = extinction - scattered[at]
    return Efficiencies(absorbed, scattered)


def mie_phase(index: complex, size_parameter: float, cosine: Array) -> Array:
    """For unpolarised light, with a mean of 1 over all directions."""
    import miepython

    return np.asarray(miepython.i_unpolarized(index, size_parameter, cosine, norm="4pi"))


def fresnel_emissivity(index: complex | np.ndarray) -> Array:
    """The hemispherical emissivity of a smooth, opaque surface: 1 - integral of rho(beta) sin(2 beta).

    >>> round(float(fresnel_emissivity(2 - 1j)), 4)
    0.7548
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    cosine, square = (nodes + 1) / 2, np.asarray(index, complex)[..., None] ** 2
    inside = np.sqrt(square - 1 + cosine**2)
    across, along = (cosine - inside) / (cosine + inside), (square * cosine - inside) / (square * cosine + inside)
    return 1 - (np.abs(across) ** 2 + np.abs(along) ** 2) / 2 @ (cosine * weights)
