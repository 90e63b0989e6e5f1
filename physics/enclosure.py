"""Fluxes onto grey walls around a grey volume: Mikk's eqs. 15 and 16, and a measured profile by quadrature."""

import numpy as np
from scipy.special import expn

from .constants import Array, Values
from .planck import black_W_m2

_RAYS, _ALONG = 16, (np.arange(96) + 0.5) / 96


def net_flux_W_m2(emission_W_m2: Values, emissivity: Values, wall_K: Values, wall_emissivity: Values) -> Array:
    """Eq. 16: into a wall of one zone, from the volume's E* and eps_V. Both are grey.

    >>> round(float(net_flux_W_m2(1000.0, 0.5, 0.0, 0.5)), 1)
    333.3
    """
    exchange = emissivity * wall_emissivity / (emissivity + wall_emissivity - emissivity * wall_emissivity)
    return np.asarray((emission_W_m2 - black_W_m2(wall_K)) * exchange)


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


def volume_mean(geometry: str, edges_m: Array, values: Array) -> Array:
    if geometry == "slab":
        return values @ np.diff(edges_m) / np.ptp(edges_m)
    return _in_shells(edges_m, values, np.cbrt(_ALONG)).mean(axis=-1)


def _in_shells(edges_m: Array, values: Array, r: Array) -> Array:
    """`r` is a share of the radius."""
    one, other = (np.searchsorted(edges_m[1:-1], edges_m[0] + np.ptp(edges_m) * (1 + side) / 2) for side in (-r, r))
    return (values[..., one] + values[..., other]) / 2
