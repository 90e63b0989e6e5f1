"""Whether the readings are those of a grey medium or of a real gas, by how well each explains them."""

import math
from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ..traverse.calibrated import Traverse
from .grey.layer_method import LayerMethod, depth_profile
from .grey.plateau import Depths

DECISIVE_ODDS = 20.0
"""One explanation must be this many times as probable as the other to be trusted."""
_ODDS_WITH_COMPOSITION = 10.0
"""CO2 and H2O that are stated to be there do radiate in bands, so a real gas starts with these odds."""
_REAL_GAS_POWER = 0.6
"""A real gas's radiation grows about as this power of the hot path."""
_BEYOND_NOISE, _UNEVEN = 3.0, 0.01
"""Residuals matter above this multiple of the stated noise, and this share of the depth."""
_NOISE_SCALES = np.geomspace(1.0, 100.0, 21)
_NOISE_CHANCES = np.append(0.6, np.full(20, 0.02))
"""The true noise may be any of these multiples of the stated one, with these probabilities."""


@dataclass(frozen=True)
class Weighing:
    """`log_odds` is ln of how many times as probable a real gas is as a grey medium.

    `grey_emissivity` is that of a grey fit of the whole traverse through the stated probe, where one fits.
    """

    log_odds: float
    grey_emissivity: Measurement | None = None

    @property
    def medium(self) -> str | None:
        """Either "real" or "grey", or None if the readings cannot tell."""
        if abs(self.log_odds) < math.log(DECISIVE_ODDS):
            return None
        return "real" if self.log_odds > 0 else "grey"


def prior_log_odds(traverse: Traverse) -> float:
    """Of a real gas against a grey medium before the readings are seen: infinite if the lab states which it is."""
    if traverse.conditions.medium != "unknown":
        return math.inf if traverse.conditions.medium == "real" else -math.inf
    has_gas = any(np.any(traverse.columns.get(name, 0.0)) for name in ("x_co2", "x_h2o"))
    return math.log(_ODDS_WITH_COMPOSITION) if has_gas else 0.0


def weigh_plateau(traverse: Traverse, method: LayerMethod) -> Weighing:
    """From the positions beyond the cold layer alone: a straight line against a real gas's curve of growth.

    It is quick and needs no model of the cold layer, but it uses fewer readings than the two fits do.
    """
    depths = depth_profile(traverse, method.rows)
    hot_m = np.maximum(depths.s_m - depths.s_m[0] / 2, 0.0)
    about_curve, about_line = (_residuals_about(hot_m**power, depths.y, depths.u_y) for power in (_REAL_GAS_POWER, 1.0))
    if _is_uneven(about_line, depths):
        return Weighing(prior_log_odds(traverse))
    curved, straight = about_curve @ about_curve, about_line @ about_line
    freedom = len(hot_m) - 2
    scales = _NOISE_SCALES if depths.stated else _NOISE_SCALES**2 * 1e-4  # unstated: from 0.01 % of the largest q
    chances = np.log(_NOISE_CHANCES) if depths.stated else 0.0
    real, grey = (
        np.logaddexp.reduce(chances - freedom * np.log(scales) - x / scales**2 / 2) for x in (curved, straight)
    )
    return Weighing(prior_log_odds(traverse) + float(np.subtract(real, grey)))


def _residuals_about(x: Array, y: Array, u_y: Array) -> Array:
    """Of y about its best straight line in x, in units of its noise."""
    design, target = np.column_stack((1 / u_y, x / u_y)), y / u_y
    return target - design @ np.linalg.lstsq(design, target)[0]


def _is_uneven(residuals: Array, depths: Depths) -> bool:
    """Whether the depth leaves its line widely and in runs. The nearer of two wrong curves proves nothing."""
    beyond_noise = not depths.stated or np.mean(residuals**2) > _BEYOND_NOISE**2
    wide = np.linalg.norm(residuals * depths.u_y) > _UNEVEN * np.linalg.norm(depths.y)
    return bool(beyond_noise and wide and residuals[1:] @ residuals[:-1] > 0)
