"""The effective radiating temperature of a measured profile, and its flux onto a wall."""

import numpy as np

from ..physics.constants import SIGMA
from ..physics.enclosure import net_flux_W_m2, profile_radiation
from ..physics.measurement import Measurement
from ..runfile.conditions import Conditions
from .smooth import Smooth
from .uncertainty import STEP


def wall_radiation(smooth: Smooth, conditions: Conditions) -> dict[str, Measurement]:
    """Nothing, if the profile does not radiate. The wall is one grey zone all round the volume."""
    profile = smooth.profile
    k, temperature = (profile.values[name].value for name in ("k_per_m", "temperature_K"))
    edges_m = np.append(profile.s_from_m, profile.s_to_m[-1])
    if not k @ np.diff(edges_m) > 1e-6:
        return {}
    # A floor keeps the variants of a k that is zero from going negative.
    k, temperature = (
        np.maximum(values + STEP * np.vstack((0 * values, errors)), 1e-12)
        for values, errors in ((k, smooth.errors), (temperature, smooth.temperature_errors))
    )
    emissivity, emission, mean_K = profile_radiation(conditions.wall_geometry, edges_m, k, temperature)
    wall_K, wall_emissivity = conditions.wall_temperature_K, conditions.wall_emissivity
    net = net_flux_W_m2(emission, emissivity, wall_K, wall_emissivity)
    variants = {
        "mean_temperature_K": mean_K,
        "effective_temperature_K": (emission / SIGMA) ** 0.25,
        "emissivity": emissivity,
        "incident_W_m2": net / wall_emissivity + SIGMA * wall_K**4,
        "net_W_m2": net,
    }
    return {name: Measurement(float(x[0]), float(np.linalg.norm(x[1:] - x[0])) / STEP) for name, x in variants.items()}
