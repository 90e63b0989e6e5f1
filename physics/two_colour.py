"""Two-colour pyrometry of a uniform soot cloud, without the optically thin approximation."""

from collections.abc import Sequence

import numpy as np

from . import soot
from .constants import C1, C2, Array, Values
from .optics import CHANG, OpticalConstants
from .planck import spectral_exitance

HOTTEST_K = 3500.0


def two_colour(
    leaving_W_m3: Sequence[Values],
    wavelengths_m: Sequence[float],
    constants: OpticalConstants = CHANG,
    entering_W_m3: Sequence[Values] = (0.0, 0.0),
) -> tuple[Array, Array]:
    """The cloud's temperature and its f_v x thickness, from pi x the spectral radiance in two bands.

    It is the temperature at which ln[(E - entering)/(E - leaving)] / (kappa/f_v) is the same in both, found by
    bisection. NaN unless the cloud adds to both bands: one that absorbs may have two solutions.
    """
    bands = list(zip(leaving_W_m3, entering_W_m3, wavelengths_m, strict=True))
    per_loading = [soot.absorption_per_m(wavelength, 1.0, constants) for wavelength in wavelengths_m]

    def loadings(temperature_K: Array) -> list[Array]:
        return [
            np.log1p((leaving - entering) / (spectral_exitance(wavelength, temperature_K) - leaving)) / k
            for (leaving, entering, wavelength), k in zip(bands, per_loading, strict=True)
        ]

    def too_cool(temperature_K: Array) -> np.ndarray:
        return np.subtract(*loadings(temperature_K)) * (wavelengths_m[1] - wavelengths_m[0]) > 0

    with np.errstate(all="ignore"):
        brightness_K = [C2 / w / np.log1p(np.divide(C1 / w**5, leaving)) for leaving, _, w in bands]
        low = np.maximum(*brightness_K) * (1 + 1e-9)
        high = np.full_like(low, HOTTEST_K)
        solvable = np.greater(*bands[0][:2]) & np.greater(*bands[1][:2])
        solvable &= too_cool(low) & ~too_cool(high)
        for _ in range(48):
            middle = (low + high) / 2
            cool = too_cool(middle)
            low, high = np.where(cool, middle, low), np.where(cool, high, middle)
        temperature = np.where(solvable, low, np.nan)
        return temperature, loadings(temperature)[0]
