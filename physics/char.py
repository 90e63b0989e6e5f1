"""What a carbon particle radiates: the five expressions of Gorbatov and Samuilov, and a cloud of such particles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import planck
from .constants import Array, Values
from .optics import BLOKH, Efficiencies, OpticalConstants, fresnel_emissivity, mie
from .planck import black_W_m2

EQUATIONS = {"surface": 1, "mie": 2, "fresnel": 3, "wien": 4, "fit": 5}
_FIT_FROM_M = 0.5e-6
_GEOMETRIC_FROM = 100.0
"""The size parameter from which Mie's Q_abs is within about 10 % of Fresnel's."""
_LARGEST_SOLVED = 500.0


@dataclass(frozen=True)
class Expression:
    """P = 4 pi R^2 Q sigma T^4. `condition` says what the expression needs, and how this particle stands to that."""

    efficiency: float
    power_W: float
    valid: bool
    condition: str


def fit_efficiency(radius_m: Values) -> Array:
    """Eq. 5, Ozerov's fit for carbon. NaN below 0.5 um.

    >>> round(float(fit_efficiency(5e-6)), 4)
    0.8415
    """
    excess = np.asarray(radius_m / _FIT_FROM_M - 1)
    return np.where(excess > -1e-9, 0.6 * (1 + 1.6 * np.exp(-0.46 * np.sqrt(np.abs(excess)))), np.nan)


@lru_cache(maxsize=256)
def _spectrum(radius_m: float, constants: OpticalConstants) -> Efficiencies:
    """Mie's efficiencies on the Planck grid. Past x = 500 they approach their limit as x^(-2/3), at far less cost."""
    index, size = constants.index(planck.WAVELENGTHS_M), 2 * np.pi * radius_m / planck.WAVELENGTHS_M
    solved, limit = mie(index, np.minimum(size, _LARGEST_SOLVED)), fresnel_emissivity(index)
    left = np.minimum(_LARGEST_SOLVED / size, 1.0) ** (2 / 3)
    return Efficiencies(limit + (solved.q_abs - limit) * left, 2 - limit + (solved.q_sca - 2 + limit) * left)


def expressions(
    radius_m: float, temperature_K: float, constants: OpticalConstants = BLOKH, emissivity: float | None = None
) -> dict[str, Expression]:
    """By the names of EQUATIONS. Without a surface `emissivity`, eq. 1 takes that of eq. 3."""
    shares, peak_m = planck.shares(temperature_K), planck.WIEN_M_K / temperature_K
    index, size = complex(constants.index(peak_m)), 2 * np.pi * radius_m / peak_m
    depths = radius_m * 4 * np.pi * -index.imag / peak_m
    large = bool(size >= _GEOMETRIC_FROM and depths >= 10)
    geometric = f"needs x >= {_GEOMETRIC_FROM:g} and R >= 10 absorption depths; here {size:.3g} and {depths:.3g}"
    surface = float(shares @ fresnel_emissivity(constants.index(planck.WAVELENGTHS_M)))
    spectrum = _spectrum(radius_m, constants).q_abs
    at_peak = float(np.interp(np.log(peak_m), np.log(planck.WAVELENGTHS_M), spectrum))
    change = float(np.sqrt(shares @ (spectrum / at_peak - 1) ** 2))
    found = {
        "surface": (surface if emissivity is None else emissivity, large, geometric),
        "mie": (float(shares @ spectrum), True, "holds for any smooth sphere"),
        "fresnel": (surface, large, geometric),
        "wien": (at_peak, change <= 0.2, f"needs Q to vary by under 20 % about the peak; here {change:.0%}"),
        "fit": (
            float(fit_efficiency(radius_m)),
            radius_m >= _FIT_FROM_M * (1 - 1e-9) and 1500 <= temperature_K <= 3000,
            "needs carbon with R >= 0.5 um, at 1500-3000 K",
        ),
    }
    black_W = 4 * np.pi * radius_m**2 * black_W_m2(temperature_K)
    return {name: Expression(q, q * black_W, valid, condition) for name, (q, valid, condition) in found.items()}


@dataclass(frozen=True)
class Cloud:
    """Planck means. k = absorption x the mass concentration; the albedo is scattering over extinction."""

    absorption_m2_per_kg: Array
    albedo: Array


def cloud(
    radii_m: Sequence[float],
    mass_shares: Sequence[float],
    temperature_K: Values,
    density_kg_m3: float,
    constants: OpticalConstants = BLOKH,
) -> Cloud:
    """k = 3 Q c / (4 rho R) for each size, with Q by eq. 2."""
    per_mass = cloud_spectrum(radii_m, mass_shares, density_kg_m3, constants)
    absorbed, scattered = np.moveaxis(planck.shares(temperature_K) @ per_mass.T, -1, 0)
    return Cloud(absorbed, scattered / (absorbed + scattered))


def cloud_spectrum(
    radii_m: Sequence[float], mass_shares: Sequence[float], density_kg_m3: float, constants: OpticalConstants = BLOKH
) -> Array:
    """Two rows, absorption and scattering, in m2/kg at `planck.WAVELENGTHS_M`: 3 Q / (4 rho R), summed over sizes."""
    by_size = [
        np.array(_spectrum(radius, constants)) * 3 * share / (4 * density_kg_m3 * radius)
        for radius, share in zip(radii_m, mass_shares, strict=True)
    ]
    return np.sum(by_size, axis=0) / sum(mass_shares)
