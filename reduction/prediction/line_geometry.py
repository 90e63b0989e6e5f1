"""Distances along a straight line, from the coordinates of its points."""

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError

_MOST_ASIDE = 0.05
"""Cell centres lie beside a line, but not by more than this share of its length."""


def distances_along_line(points_m: Array, where: object) -> Array:
    """Each point's (row's) distance in m from the line's start; NaN for a point that lacks a coordinate.

    The line starts at its first row. Fluent writes points in no order, and such a line starts where the coordinate
    that changes most is least.
    """
    known = points_m[np.isfinite(points_m).all(axis=1)]
    if len(known) < 2 or not np.ptp(known, axis=0).any():
        raise InputError(f"{where}: a profile needs complete rows at two places or more")
    centred = known - known.mean(axis=0)
    direction = np.linalg.svd(centred, full_matrices=False).Vh[0]
    direction = direction * np.sign(direction[np.abs(direction).argmax()])
    along_m = centred @ direction
    if np.linalg.norm(centred - along_m[:, None] * direction, axis=1).max() > _MOST_ASIDE * np.ptp(along_m):
        raise InputError(f"{where}: the points do not lie on one straight line; export the probe's line of sight alone")
    if (np.diff(along_m) <= 0).all():
        direction = -direction
    return points_m @ direction - (known @ direction).min()
