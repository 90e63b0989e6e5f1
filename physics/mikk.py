"""Radiation of a grey, non-isothermal volume onto its wall, after Mikk (1973), whose equation numbers these are.

E is sigma T^4. A sphere's field is a function of p = (r/R)^2, and a slab's of x, the depth from the receiving wall over
the thickness. The derivatives E^[n] are by that variable, at the wall. `size` is the optical diameter or thickness.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import beta, expn, gammainc, hyp1f1, hyp2f1

from .constants import SIGMA, Array, Values
from .errors import InputError
from .planck import black_W_m2

_AGREE_WITHIN = 1e-3


def ray_series(derivatives: Sequence[float], depth: Values, wall: float = 0.0) -> Array:
    """Eq. 5: pi x the radiance at the end of a ray. Here the derivatives of E are by optical depth, from that end."""
    return wall * np.exp(-depth) + sum(value * gammainc(n + 1, depth) for n, value in enumerate(derivatives))


def _moment(geometry: str, order: int, size: Values) -> Array:
    """eps_V mu_n, in forms that are sums of positive terms. The paper's eq. 23 loses every digit at a small size."""
    n = order
    if geometry == "slab":
        return 2 / (n + 2) * (gammainc(n + 1, size) / size**n + size * expn(2, size) / math.factorial(n))
    if geometry != "sphere":
        raise InputError(f"the geometry must be 'sphere' or 'slab', not {geometry!r}")

    def integral(a: int, b: int) -> Array:
        """Of x^a (1 - x)^b exp(-size x) over 0..1."""
        return beta(a + 1, b + 1) * hyp1f1(a + 1, a + b + 2, -size)

    return (
        (-4.0) ** n / math.factorial(n) * 2 * size * (integral(n, n + 2) / (n + 2) + integral(n + 1, n + 1) / (n + 1))
    )


def emissivity(geometry: str, size: Values) -> Array:
    """eps_V of the isothermal volume.

    >>> round(float(emissivity("sphere", 1.0)), 6)
    0.471518
    """
    return _moment(geometry, 0, size)


def mu(geometry: str, order: int, size: Values) -> Array:
    """The non-isothermality coefficient of eq. 14."""
    return _moment(geometry, order, size) / emissivity(geometry, size)


def nu(geometry: str, order: int, size: Values) -> Array:
    """Eq. 24: mu_n over its form for a thick volume, so that it tends to 1."""
    return mu(geometry, order, size) * (order + 2) / 2 * (size / (-4.0 if geometry == "sphere" else 1.0)) ** order


def direct_emission(geometry: str, size: float, field: Callable[[Array], Array]) -> float:
    """E* by quadrature over directions and along each ray, with no series."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.concatenate(([0.0], np.geomspace(1e-7, 0.1, 19), np.linspace(0.2, 1.0, 9)))
    share = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    width = (np.diff(edges)[:, None] * weights / 2).ravel()
    cosine = share[:, None]
    length = size * cosine if geometry == "sphere" else size / cosine
    reach = np.minimum(length, 40.0)
    along = reach * share / length
    kernel = cosine * width[:, None] * reach * width * np.exp(-reach * share)
    place = 1 - 4 * cosine**2 * along * (1 - along) if geometry == "sphere" else along
    return float((kernel * field(place)).sum() / kernel.sum())


@dataclass(frozen=True)
class Effective:
    """Eqs. 17-19. Where the series does not converge, `emission_W_m2` is the quadrature's and a warning says so.

    `emissivity` is eps_V E*/E with E at the wall, so it is infinite where the gas at the wall is at 0 K.
    """

    emission_W_m2: float
    emissivity: float
    temperature_K: float
    series_W_m2: float
    warnings: tuple[str, ...]


def effective(geometry: str, size: float, derivatives: Sequence[float], field: Callable[[Array], Array]) -> Effective:
    """`derivatives` starts with E at the wall; `field` is E itself, for the quadrature that checks the series."""
    series = float(sum(mu(geometry, n, size) * value for n, value in enumerate(derivatives)))
    direct = direct_emission(geometry, size, field)
    agree = abs(series - direct) <= _AGREE_WITHIN * direct
    emission = series if agree else direct
    warning = f"Mikk's series has not converged by order {len(derivatives) - 1}; direct quadrature is used instead."
    factor = emission / derivatives[0] if derivatives[0] else math.inf
    temperature_K = (emission / SIGMA) ** 0.25
    return Effective(
        emission, float(emissivity(geometry, size)) * factor, temperature_K, series, () if agree else (warning,)
    )


def parabolic_sphere(size: float, kappa: float, centre_K: float, exponent: float = 0.5, order: int = 8) -> Effective:
    """For T = T0 (1 - kappa p)^exponent. The exponent 1/2 is the paper's eq. 26, whose series ends at order 2."""
    power, centre = 4 * exponent, black_W_m2(centre_K)
    factors = [math.prod(-kappa * (power - m) for m in range(n)) for n in range(order + 1)]
    with np.errstate(all="ignore"):  # with kappa = 1 and a broken power, a derivative at the wall is infinite
        derivatives = [f and centre * f * np.float64(1 - kappa) ** (power - n) for n, f in enumerate(factors)]
        return effective("sphere", size, derivatives, lambda p: centre * np.maximum(1 - kappa * p, 0) ** power)


def parabolic_mean_K(kappa: float, centre_K: float, exponent: float = 0.5) -> float:
    """The volume's mean temperature: eq. 30, in a form that holds at kappa = 0 too."""
    return centre_K * float(hyp2f1(-exponent, 1.5, 2.5, kappa))


def linear_slab(size: float, near_K: float, far_K: float) -> Effective:
    """For a temperature that runs in a straight line from the receiving wall to the other."""
    field = SIGMA * np.polynomial.Polynomial([near_K, far_K - near_K]) ** 4
    return effective("slab", size, [float(field.deriv(n)(0.0)) for n in range(5)], field)
