"""The target's cold layer in a flame, where few readings see it: what is believed of it beforehand."""

import numpy as np

from ....physics.constants import Array
from ...traverse.calibrated import Traverse
from ..grey.layers import PAPER_LAYER_M
from ..spectral.cold_layer import SHAPE_SPREAD, SHAPE_TYPICAL, ColdLayer
from .along_ray import curve_through

COLD_UNKNOWNS = 1 + len(SHAPE_TYPICAL)
"""The cold layer's thickness and shape, each counted in its prior's standard deviations."""
STATED_LAYER_SPREAD, _UNKNOWN_LAYER_SPREAD = 0.3, 1.1
"""In the logarithm of the thickness: a stated one is good to a third, and any other to a factor of three."""
_EDGE_OF_LAYER = 0.99
"""A cold layer ends where the gas has made up this share of its rise."""


def thickness_prior(traverse: Traverse, stated_m: float | None) -> tuple[float, float]:
    """The cold layer's likeliest thickness in m, and the standard deviation of its logarithm."""
    s_m, temperature_K = traverse.s_m, traverse.temperature_K
    if stated_m is None:
        return PAPER_LAYER_M / 3, _UNKNOWN_LAYER_SPREAD
    # A thermocouple that travels with the probe shows the chill itself, and leaves only what lies before it unknown.
    if temperature_K[0] < 0.9 * curve_through(s_m, temperature_K, np.array([stated_m]))[0]:
        return max(float(s_m[0]), stated_m / 10), _UNKNOWN_LAYER_SPREAD
    return max(stated_m, 1e-4), STATED_LAYER_SPREAD


def recovered_shares(thickness_m: Array, shapes: Array, s_m: Array) -> Array:
    """The share of its rise that the gas has made up at `s_m`, for each thickness and its row of `shapes`.

    A shape counts from the typical one, in standard deviations.
    """
    unit_layer = ColdLayer(np.ones(len(thickness_m)), SHAPE_TYPICAL + SHAPE_SPREAD * shapes)
    return unit_layer.recovered((unit_layer.reaches_m(_EDGE_OF_LAYER) / thickness_m)[:, None] * s_m)
