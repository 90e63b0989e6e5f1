"""Leckner's emissivity of CO2 and H2O: Combust. Flame 19, 33 (1972), as in Modest's Radiative Heat Transfer."""

import numpy as np

from .constants import ATMOSPHERE_PA, Array, Values

RANGE_K = (400.0, 2500.0)
RANGE_BAR_M = (0.001, 10.0)
RANGE_PA = (1e4, 1e6)
_H2O = np.array([[-2.2118, -1.1987, 0.035596], [0.85667, 0.93048, -0.14391], [-0.10838, -0.17156, 0.045915]])
_CO2 = np.array(
    [[-3.9893, 2.7669, -2.1081, 0.39163], [1.2710, -1.1090, 1.0195, -0.21897], [-0.23678, 0.19731, -0.19544, 0.044644]]
)
_LEAST_BAR_CM = 0.01


def _single(
    table: Array,
    t: Array,
    bar_cm: Array,
    effective_bar: Values,
    peak_bar_cm: Values,
    shape: tuple[Values, Values, float],
) -> Array:
    """At zero partial pressure and 1 bar, times the pressure factor. Below the fit the gas is optically thin."""
    x = np.log10(np.clip(bar_cm, _LEAST_BAR_CM, 100 * RANGE_BAR_M[1]))
    by_x = t[..., None] ** np.arange(table.shape[1]) @ table.T
    a, b, c = shape
    factor = 1 - (a - 1) * (1 - effective_bar) / (a + b - 1 + effective_bar) * np.exp(
        -c * (np.log10(peak_bar_cm) - x) ** 2
    )
    return np.exp(by_x[..., 0] + x * (by_x[..., 1] + x * by_x[..., 2])) * factor * np.minimum(bar_cm / _LEAST_BAR_CM, 1)


def emissivity(
    temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values, pressure_Pa: Values = ATMOSPHERE_PA
) -> Array:
    """eps = eps_CO2 + eps_H2O - overlap. Beyond 300-2500 K the value is held.

    >>> round(float(emissivity(1506.0, 0.0622 * 98066.5, 0.1101 * 98066.5, 0.25, 98066.5)), 4)
    0.0885
    """
    t, bar = np.clip(temperature_K, 300.0, RANGE_K[1]) / 1000, pressure_Pa / 1e5
    co2, h2o = (np.asarray(partial * path_m / 1e3) for partial in (p_co2_Pa, p_h2o_Pa))
    peak = np.where(t < 0.7, 0.054 / t**2, 0.225 * t**2)
    from_co2 = _single(_CO2, t, co2, bar + 0.28 * p_co2_Pa / 1e5, peak, (1 + 0.1 * t**-1.45, 0.23, 1.47))
    shape = (np.where(t < 0.75, 2.144, 1.888 - 2.053 * np.log10(t)), 1.10 * t**-1.4, 0.5)
    from_h2o = _single(_H2O, t, h2o, bar + 2.56 * p_h2o_Pa / 1e5 / np.sqrt(t), 13.2 * t**2, shape)
    water = h2o / np.maximum(co2 + h2o, 1e-300)
    thickness = np.log10(np.clip(co2 + h2o, 1.0, 100 * RANGE_BAR_M[1]))
    overlap = np.maximum(water / (10.7 + 101 * water) - 0.0089 * water**10.4, 0) * thickness**2.76
    return np.minimum(from_co2 + from_h2o - np.minimum(overlap, np.minimum(from_co2, from_h2o)), 1.0)
