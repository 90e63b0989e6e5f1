"""The gas that the target chills: a family of monotone temperature profiles, from sharp edges to long tails.

At a distance s from the target the gas lacks a share exp(-H) of its rise above the target's temperature. A profile is
given by how far s must grow for H to grow:

    d ln s / d ln H = exp(steepness + tail H + shoulder bump(H))

which is positive, so that every profile is monotone. All three zero is the exponential profile. A sine or a straight
line, which end at a sharp edge, have a tail near -0.6; a turbulent 1/7 power has a steepness near 2.
"""

import numpy as np

from ....physics.constants import Array

SHAPE_NAMES = ("steepness", "tail", "shoulder")
SHAPE_TYPICAL = np.array([0.1, -0.15, 0.1])
SHAPE_SPREAD = np.array([0.7, 0.35, 0.4])
"""Standard deviations about SHAPE_TYPICAL that span the plausible profiles: a fit's prior."""
_HALF_WAY_H = 1.6
"""Here the gas has made up 80 % of its temperature and about half of its emission, which the readings see best."""
_H = _HALF_WAY_H * np.exp(np.arange(-56, 22) / 12)
_HALF_WAY = 56
_RECOVERED = np.append(0.0, -np.expm1(-_H))
_BETWEEN = np.sqrt(_H[1:] * _H[:-1])
_SHAPE_TERMS = np.array([np.ones_like(_BETWEEN), _BETWEEN, np.exp(-2 * np.log(_BETWEEN / _HALF_WAY_H) ** 2)])
_CELL_EDGES = np.searchsorted(_RECOVERED, [0.25, 0.45, 0.62, 0.76, 0.87, 0.94, 0.98, 0.997])
_MOST_STRETCH = 3.0
"""Caps the logarithm of d ln s / d ln H, where a fit tries a wild shape."""


class ColdLayer:
    """Variants of the profile along the first axis. `half_way_m` is where the gas has made up 80 % of its rise."""

    def __init__(self, half_way_m: Array, shape: Array) -> None:
        steps = np.exp(np.minimum(shape @ _SHAPE_TERMS, _MOST_STRETCH)) * np.diff(np.log(_H))
        self._distances_m = np.zeros((len(shape), len(_RECOVERED)))
        log_s = np.hstack((self._distances_m[:, :1], np.cumsum(steps, axis=1)))
        self._distances_m[:, 1:] = half_way_m[:, None] * np.exp(log_s - log_s[:, [_HALF_WAY]])

    def recovered(self, s_m: Array) -> Array:
        """The share of its rise that the gas has made up at distances from the target, by variant (the first axis)."""
        s_m = np.broadcast_to(s_m, (len(self._distances_m), *s_m.shape[1:]))
        return np.array([np.interp(s, table, _RECOVERED) for s, table in zip(s_m, self._distances_m, strict=True)])

    def reaches_m(self, share: float) -> Array:
        """For each variant, the distance at which the gas has made up this share of its rise."""
        return np.array([np.interp(share, _RECOVERED, table) for table in self._distances_m])

    @property
    def edges_m(self) -> Array:
        """Distances from the target that cut each variant into cells of nearly even temperature."""
        return self._distances_m[:, _CELL_EDGES]
