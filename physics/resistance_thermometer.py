"""Platinum resistance thermometers after IEC 60751, and thermistors after Steinhart and Hart (1968)."""

import math

from .constants import ZERO_CELSIUS_K

_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12
"""The Callendar-Van Dusen coefficients of IEC 60751, for alpha = 0.00385."""
PLATINUM_SPAN_K = (73.15, 1123.15)
"""The standard defines the curve from -200 to 850 degC."""
THERMISTOR_SPAN_K = (193.15, 573.15)
"""From -80 to 300 degC, the widest span of common thermistors. A broken or shorted one falls outside it."""
_ROUNDING_K = 1e-6
_REFINEMENTS = 8
"""Each makes the error at least 20 times smaller, from 2.5 K at the cold end."""

SteinhartHart = tuple[float, float, float]


def platinum_ohm(temperature_K: float, nominal_ohm: float = 100.0) -> float:
    """The resistance in ohms, R = R0 (1 + A t + B t^2 + C (t - 100) t^3), with t in degC and C = 0 above 0 degC.

    `nominal_ohm` is R0, the resistance at 0 degC. The result is NaN outside PLATINUM_SPAN_K.

    >>> round(platinum_ohm(373.15), 2)
    138.51
    """
    if not _within(temperature_K, PLATINUM_SPAN_K):
        return math.nan
    celsius = temperature_K - ZERO_CELSIUS_K
    return nominal_ohm * (1 + _A * celsius + _B * celsius**2 + _cold_term(celsius))


def platinum_K(resistance_ohm: float, nominal_ohm: float = 100.0) -> float:
    """The temperature in kelvin at which `platinum_ohm` gives this resistance; NaN outside PLATINUM_SPAN_K.

    >>> round(platinum_K(1385.055, nominal_ohm=1000.0), 2)
    373.15
    """
    ratio = resistance_ohm / nominal_ohm
    if not 0 < ratio < 4:  # beyond both ends of the curve, and the square root would fail further out
        return math.nan
    celsius = _quadratic_root(ratio)
    for _ in range(_REFINEMENTS if celsius < 0 else 0):
        celsius = _quadratic_root(ratio - _cold_term(celsius))
    temperature_K = celsius + ZERO_CELSIUS_K
    return temperature_K if _within(temperature_K, PLATINUM_SPAN_K) else math.nan


def thermistor_K(resistance_ohm: float, coefficients: SteinhartHart) -> float:
    """The temperature in kelvin from 1/T = A + B ln R + C (ln R)^3, R in ohms; NaN outside THERMISTOR_SPAN_K.

    >>> round(thermistor_K(10_000.0, (1.129241e-3, 2.341077e-4, 8.775468e-8)), 2)
    298.15
    """
    if not resistance_ohm > 0:
        return math.nan
    per_K = _inverse_temperature(math.log(resistance_ohm), coefficients)
    return 1 / per_K if per_K > 0 and _within(1 / per_K, THERMISTOR_SPAN_K) else math.nan


def thermistor_ohm(temperature_K: float, coefficients: SteinhartHart) -> float:
    """The resistance in ohms at which `thermistor_K` gives this temperature; NaN if none from 1 ohm to 1 Gohm does."""
    from scipy.optimize import brentq

    def excess(log_ohm: float) -> float:
        return _inverse_temperature(log_ohm, coefficients) - 1 / temperature_K

    least, most = 0.0, math.log(1e9)
    if not (_within(temperature_K, THERMISTOR_SPAN_K) and excess(least) < 0 < excess(most)):
        return math.nan
    log_ohm, _ = brentq(excess, least, most, full_output=True)
    return math.exp(log_ohm)


def _cold_term(celsius: float) -> float:
    return _C * (celsius - 100) * celsius**3 if celsius < 0 else 0.0


def _quadratic_root(ratio: float) -> float:
    """The t that solves 1 + A t + B t^2 = ratio."""
    return 2 * (ratio - 1) / (_A + math.sqrt(_A**2 + 4 * _B * (ratio - 1)))


def _inverse_temperature(log_ohm: float, coefficients: SteinhartHart) -> float:
    a, b, c = coefficients
    return a + b * log_ohm + c * log_ohm**3


def _within(temperature_K: float, span_K: tuple[float, float]) -> bool:
    return span_K[0] - _ROUNDING_K <= temperature_K <= span_K[1] + _ROUNDING_K
