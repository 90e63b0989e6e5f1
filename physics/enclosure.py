"""Fluxes onto grey walls around a grey volume: Mikk's eqs. 15 and 16, and a measured profile by quadrature."""

import numpy as np
from scipy.special import expn

from .constants import SIGMA, Array, Values

_RAYS, _CELLS = 16, 96


def net_flux_W_m2(emission_W_m2: Values, emissivity: Values, wall_K: Values, wall_emissivity: Values) -> Array:
    """Eq. 16: into a wall of one zone, from the volume's E* and eps_V. Both are grey.

    >>> round(float(net_flux_W_m2(1000.0, 0.5, 0.0, 0.5)), 1)
    333.3
    """
    exchange = emissivity * wall_emissivity / (emissivity + wall_emissivity - emissivity * wall_emissivity)
    return np.asarray((emission_W_m2 - SIGMA * wall_K**4) * exchange)


def zone_fluxes_W_m2(from_volume_W_m2: Array, passed: Array, wall_K: Array, wall_emissivity: Array) -> Array:
    """Eq. 15: the net flux into each of several wall zones.

    `from_volume_W_m2[i]` is eps_V E* as zone i sees it, and `passed[i, j]` the view factor from i to j times the
    transmissivity between them.
    """
    reflectance = 1 - wall_emissivity
    sent = wall_emissivity * SIGMA * wall_K**4 + reflectance * from_volume_W_m2
    radiosity = np.linalg.solve(np.eye(len(passed)) - reflectance[:, None] * passed, sent)
    return from_volume_W_m2 + passed @ radiosity - radiosity


def profile_radiation(
    geometry: str, edges_m: Array, k_per_m: Array, temperature_K: Array
) -> tuple[Array, Array, Array]:
    """eps_V, E* and the volume's mean temperature for layers along the last axis, seen from the last edge.

    For a sphere the layers are its diameter, and each shell takes the mean of the two layers at its radius.
    """
    black = SIGMA * temperature_K**4
    if geometry == "slab":
        thickness = np.diff(edges_m)[::-1]
        reached = 2 * expn(3, np.cumsum(k_per_m[..., ::-1] * thickness, axis=-1))
        shares = -np.diff(reached, prepend=1.0)
        total, emitted = shares.sum(axis=-1), (shares * black[..., ::-1]).sum(axis=-1)
        return total, emitted / total, temperature_K[..., ::-1] @ thickness / thickness.sum()

    centre, radius = (edges_m[0] + edges_m[-1]) / 2, (edges_m[-1] - edges_m[0]) / 2

    def in_shells(values: Array, r: Array) -> Array:
        sides = (np.searchsorted(edges_m[1:-1], centre + side * r) for side in (-radius, radius))
        return sum((values[..., layer] for layer in sides), np.zeros(1)) / 2

    nodes, weights = np.polynomial.legendre.leggauss(_RAYS)
    cosine, along = (nodes[:, None] + 1) / 2, (np.arange(_CELLS) + 0.5) / _CELLS
    r = np.sqrt(1 - 4 * cosine**2 * along * (1 - along))
    k = in_shells(k_per_m, r)
    shares = (
        -np.diff(np.exp(-np.cumsum(k * 2 * radius * cosine / _CELLS, axis=-1)), prepend=1.0) * cosine * weights[:, None]
    )
    total = shares.sum(axis=(-2, -1))
    emitted = (shares * in_shells(k_per_m * black, r) / np.maximum(k, 1e-300)).sum(axis=(-2, -1))
    return total, emitted / total, in_shells(temperature_K, np.cbrt(along)).mean(axis=-1)
