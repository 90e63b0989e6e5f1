"""Fluxes onto grey walls around a volume: Mikk's eqs. 15 and 16, and a measured profile by quadrature."""

import numpy as np
from scipy.special import expn

from .constants import Array, Values
from .planck import black_W_m2

_RAYS, _ALONG = 16, (np.arange(96) + 0.5) / 96
_LINES = 8
"""Directions in the hemisphere. With these, a grey slab's emissivity is right within 1 % at any optical depth."""


def net_flux_W_m2(
    emission_W_m2: Values,
    emissivity: Values,
    wall_K: Values,
    wall_emissivity: Values,
    absorptivity: Values | None = None,
) -> Array:
    """Eq. 16, into a grey wall of one zone: q = (E* eps_V/a_V - sigma T_w^4) / (1/a_V + 1/eps_w - 1).

    The volume has E*, eps_V, and a_V for the radiation that leaves the wall. Without an a_V it is grey: a_V = eps_V.

    >>> round(float(net_flux_W_m2(1000.0, 0.5, 0.0, 0.5)), 1)
    333.3
    """
    absorptivity = emissivity if absorptivity is None else absorptivity
    first_pass_W_m2 = emissivity * emission_W_m2 - absorptivity * black_W_m2(wall_K)
    return np.asarray(first_pass_W_m2 * wall_emissivity / (wall_emissivity + absorptivity * (1 - wall_emissivity)))


def zone_fluxes_W_m2(from_volume_W_m2: Array, passed: Array, wall_K: Array, wall_emissivity: Array) -> Array:
    """Eq. 15: the net flux into each of several wall zones.

    `from_volume_W_m2[i]` is eps_V E* as zone i sees it, and `passed[i, j]` the view factor from i to j times the
    transmissivity between them.
    """
    reflectance = 1 - wall_emissivity
    sent = wall_emissivity * black_W_m2(wall_K) + reflectance * from_volume_W_m2
    radiosity = np.linalg.solve(np.eye(len(passed)) - reflectance[:, None] * passed, sent)
    return from_volume_W_m2 + passed @ radiosity - radiosity


def profile_radiation(geometry: str, edges_m: Array, k_per_m: Array, black_W_m2: Array) -> tuple[Array, Array]:
    """eps_V, and the flux that grey layers (along the last axis) send to the wall at the last edge.

    For a sphere the layers are its diameter, and each shell takes the mean of the two layers at its radius.
    """
    if geometry == "slab":
        reached = 2 * expn(3, np.cumsum((k_per_m * np.diff(edges_m))[..., ::-1], axis=-1))
        shares = -np.diff(reached, prepend=1.0)
        return shares.sum(axis=-1), (shares * black_W_m2[..., ::-1]).sum(axis=-1)
    nodes, weights = np.polynomial.legendre.leggauss(_RAYS)
    cosine = (nodes[:, None] + 1) / 2
    r = np.sqrt(1 - 4 * cosine**2 * _ALONG * (1 - _ALONG))
    k = _in_shells(edges_m, k_per_m, r)
    reached = np.exp(-np.cumsum(k * np.ptp(edges_m) * cosine / len(_ALONG), axis=-1))
    shares = -np.diff(reached, prepend=1.0) * cosine * weights[:, None]
    black = _in_shells(edges_m, k_per_m * black_W_m2, r) / np.maximum(k, 1e-300)
    return shares.sum(axis=(-2, -1)), (shares * black).sum(axis=(-2, -1))


def lines_to_wall(geometry: str, edges_m: Array) -> tuple[np.ndarray, Array, Array]:
    """Lines of sight that stand for the hemisphere of a wall at the last edge, for a medium that is not grey.

    Returns the layers that each line crosses from the wall outwards, its length in each, and the lines' weights in the
    flux. For a sphere the layers are its diameter, and each step of a chord lies half in each layer at its radius.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_LINES)
    cosine = (nodes[:, None] + 1) / 2
    if geometry == "slab":
        layers = np.tile(np.arange(len(edges_m) - 1)[::-1], (_LINES, 1))
        return layers, np.diff(edges_m)[layers] / cosine, weights * cosine[:, 0]
    # Each chord is cut where it crosses the radius of an edge, on its way in and on its way out.
    radii = np.unique(np.abs(2 * (edges_m - edges_m[0]) / np.ptp(edges_m) - 1).round(9))
    from_middle = np.sqrt(np.maximum(np.append(0.0, radii) ** 2 - (1 - cosine**2), 0.0))
    cuts = np.hstack((-from_middle[:, :0:-1], from_middle))
    r = np.sqrt(1 - cosine**2 + ((cuts[:, 1:] + cuts[:, :-1]) / 2) ** 2)
    layers = np.stack(_layers_at(edges_m, r), axis=-1).reshape(_LINES, -1)
    return layers, np.repeat(np.diff(cuts) * np.ptp(edges_m) / 4, 2, axis=1), weights * cosine[:, 0]


def volume_mean(geometry: str, edges_m: Array, values: Array) -> Array:
    """The mean over a slab's or a sphere's volume of values by layer, which lie along the last axis."""
    if geometry == "slab":
        return values @ np.diff(edges_m) / np.ptp(edges_m)
    return _in_shells(edges_m, values, np.cbrt(_ALONG)).mean(axis=-1)


def _in_shells(edges_m: Array, values: Array, r: Array) -> Array:
    one, other = _layers_at(edges_m, r)
    return (values[..., one] + values[..., other]) / 2


def _layers_at(edges_m: Array, r: Array) -> list[np.ndarray]:
    """The two layers of a diameter that lie at a share `r` of the radius."""
    return [np.searchsorted(edges_m[1:-1], edges_m[0] + np.ptp(edges_m) * (1 + side) / 2) for side in (-r, r)]
