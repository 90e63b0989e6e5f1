"""Steady Nusselt numbers of a small body whose boundary layer spans a wide range of temperature.

Equation numbers are those of Ivanov, Ivashko, Buikus and Kheifets. t is T_wall / T_gas.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from .constants import Array, Values
from .transport import Gas

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
REYNOLDS_RANGE = {"bead": (0.0, 200.0), "wire": (0.02, 1e5)}


def ranz_marshall(reynolds: Values, prandtl: Values) -> Array:
    """A sphere, for Re < 200. It stands for the paper's 2 (1 + D / 2 delta)."""
    return 2 + 0.6 * np.sqrt(reynolds) * np.cbrt(prandtl)


def churchill_bernstein(reynolds: Values, prandtl: Values) -> Array:
    """A cylinder in cross-flow, for Re Pr > 0.4.

    >>> round(float(churchill_bernstein(6071.0, 0.7)), 3)
    40.637
    """
    laminar = 0.62 * np.sqrt(reynolds) * np.cbrt(prandtl) / (1 + (0.4 / prandtl) ** (2 / 3)) ** 0.25
    return 0.3 + laminar * (1 + (reynolds / 282000) ** 0.625) ** 0.8


def wire_nusselt(reynolds: Values, prandtl: Values, film_over_gas: Values = 1.0) -> Array:
    """Collis and Williams up to Re = 35, passing into Churchill and Bernstein by Re = 44."""
    fine, share = (0.24 + 0.56 * reynolds**0.45) * film_over_gas**0.17, np.clip((reynolds - 35) / 9, 0, 1)
    return fine + share * (churchill_bernstein(reynolds, prandtl) - fine)


def conductivity_ratio(conductivity: Callable[[Array], Array], wall_K: Values, gas_K: Values) -> Array:
    """Eq. 23 over the gas's own conductivity, for any law."""
    wall, gas = np.broadcast_arrays(np.asarray(wall_K, float), np.asarray(gas_K, float))
    across = wall[..., None] + (gas - wall)[..., None] * (_NODES + 1) / 2
    return conductivity(across) @ _WEIGHTS / 2 / conductivity(gas)


def power_law_ratio(t: Values, exponent: float) -> Array:
    """Eq. 27 for a conductivity that goes as T^n: (1 - t^(n+1)) / ((n + 1)(1 - t)).

    >>> round(float(power_law_ratio(0.25, 1.0)), 3)
    0.625
    """
    return exprel((exponent + 1) * np.log(t)) / exprel(np.log(t))


def kinetic_ratio(t: Values) -> Array:
    """Half of eq. 33: -t ln t / (1 - t)."""
    return t / exprel(np.log(t))


LAWS: dict[str, Callable[[Values], Array]] = {
    "hard-spheres": lambda t: power_law_ratio(t, 0.5),
    "maxwell": lambda t: power_law_ratio(t, 1.0),
    "kinetic": kinetic_ratio,
}


def nusselt(
    gas: Gas,
    wall_K: Values,
    gas_K: Values,
    diameter_m: Values,
    velocity_m_s: Values,
    shape: str = "bead",
    law: str = "gas",
) -> Array:
    """Eq. 25: alpha D over the conductivity at the gas's temperature. Re and Pr are the film's.

    `law` is one of LAWS, or "gas" for the gas's own conductivity.
    """
    film_K = (wall_K + gas_K) / 2
    reynolds, prandtl = gas.reynolds(film_K, velocity_m_s, diameter_m), gas.prandtl(film_K)
    mean = ranz_marshall(reynolds, prandtl) if shape == "bead" else wire_nusselt(reynolds, prandtl, film_K / gas_K)
    return mean * (conductivity_ratio(gas.conductivity, wall_K, gas_K) if law == "gas" else LAWS[law](wall_K / gas_K))
