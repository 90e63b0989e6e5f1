"""Thermocouple voltages after NIST Monograph 175 (ITS-90), in volts and kelvin.

A meter sees E(T) - E(T_junction), so the junction's voltage is added before inverting. Adding temperatures is wrong.
"""

import math

import thermocouple_its90

from .constants import ZERO_CELSIUS_K
from .errors import InputError


def emf_V(letter: str, temperature_K: float, junction_K: float = ZERO_CELSIUS_K) -> float:
    """The voltage of a thermocouple of type B, E, J, K, N, R, S or T; NaN outside the type's table.

    >>> round(emf_V("K", 1273.15) * 1e3, 3)
    41.276
    """
    couple = _couple(letter)
    try:
        return couple.emf(_celsius(temperature_K), reference=_celsius(junction_K)) * 1e-3
    except thermocouple_its90.RangeError:
        return math.nan


def temperature_K(letter: str, emf_V: float, junction_K: float = ZERO_CELSIUS_K) -> float:
    """The temperature that gives this voltage; NaN outside the type's table, and for type B below 250 degC.

    >>> round(temperature_K("K", 40.276e-3, junction_K=298.15))
    1273
    """
    couple = _couple(letter)
    try:
        return couple.temperature(emf_V * 1e3, reference=_celsius(junction_K)) + ZERO_CELSIUS_K
    except thermocouple_its90.RangeError:
        return math.nan


def _celsius(temperature_K: float) -> float:
    return round(temperature_K - ZERO_CELSIUS_K, 9)  # rounding keeps the ends of a table inside it


def _couple(letter: str) -> thermocouple_its90.Thermocouple:
    if letter not in thermocouple_its90.TYPES:
        raise InputError(f"{letter!r} is not a thermocouple type; known are {', '.join(thermocouple_its90.letters())}")
    return thermocouple_its90.TYPES[letter]
