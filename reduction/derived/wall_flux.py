"""The effective radiating temperature of a measured profile, and its flux onto a wall."""

import math

import numpy as np

from ...physics import wsgg
from ...physics.constants import SIGMA, Array
from ...physics.enclosure import net_flux_W_m2, profile_radiation, volume_mean
from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ...runfile.conditions import Conditions
from ..methods.grey.smooth_profile import Smooth
from ..methods.spectral.layers import SpectralLayers
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import STEP
from .particle_loading import particles_of

_MODEL_SHARES = {"effective_temperature_K": 0.02, "emissivity": 0.1, "incident_W_m2": 0.1, "net_W_m2": 0.1}
"""The gas model's own error, on the long slanting paths that the traverse did not measure."""


def wall_radiation(traverse: Traverse, smooth: Smooth, medium: SpectralLayers | None) -> dict[str, Measurement]:
    """From the smooth grey profile, or from the spectral `medium` where there is one. Nothing, if it does not radiate.

    The wall is one grey zone all round the volume.
    """
    profile, conditions = smooth.profile, traverse.conditions
    k, temperature = (profile.values[name].value for name in ("k_per_m", "temperature_K"))
    edges_m = np.append(profile.s_from_m, profile.s_to_m[-1])
    if not k @ np.diff(edges_m) > 1e-6:
        return {}
    # A floor keeps the variants of a k that is zero from going negative.
    k, kelvin = (
        np.maximum(values + STEP * np.vstack((0 * values, errors)), 1e-12)
        for values, errors in ((k, smooth.errors), (temperature, smooth.temperature_errors))
    )
    variants = {"mean_temperature_K": volume_mean(conditions.wall_geometry, edges_m, kelvin)}
    variants |= _onto_wall(conditions, *profile_radiation(conditions.wall_geometry, edges_m, k, black_W_m2(kelvin)))
    found = {name: Measurement(float(x[0]), float(np.linalg.norm(x[1:] - x[0])) / STEP) for name, x in variants.items()}
    real = _real_gas(traverse, medium, edges_m, temperature) if medium else None
    for name, value in _onto_wall(conditions, *real).items() if real and real[0] > 1e-6 else ():
        found[name] = Measurement(float(value), math.hypot(found[name].u, _MODEL_SHARES[name] * float(value)))
    return found


def _onto_wall(conditions: Conditions, emissivity: Array, emitted_W_m2: Array) -> dict[str, Array]:
    wall_K, wall_emissivity = conditions.wall_temperature_K, conditions.wall_emissivity
    net = net_flux_W_m2(emitted_W_m2 / emissivity, emissivity, wall_K, wall_emissivity)
    return {
        "effective_temperature_K": (emitted_W_m2 / emissivity / SIGMA) ** 0.25,
        "emissivity": emissivity,
        "incident_W_m2": net / wall_emissivity + black_W_m2(wall_K),
        "net_W_m2": net,
    }


def _real_gas(traverse: Traverse, medium: SpectralLayers, edges_m: Array, temperature_K: Array) -> tuple[Array, Array]:
    """eps_V at the effective temperature, and the flux emitted: each a sum over grey gases and bands."""
    conditions, s_m, particles = traverse.conditions, traverse.s_m, particles_of(traverse)
    middles_m = (edges_m[1:] + edges_m[:-1]) / 2
    pressures = [np.interp(middles_m, s_m, traverse.columns[x]) * conditions.pressure_Pa for x in ("x_co2", "x_h2o")]
    seen = np.where(medium.load.value > medium.load.u, medium.load.value, 0.0)  # clipping noise at 0 would add soot
    summed = np.append(0, np.cumsum(seen * np.diff(s_m)))
    load = np.diff(np.interp(edges_m, s_m, summed)) / np.diff(edges_m)

    def shares(kelvin: Array) -> Array:
        return wsgg.weights(kelvin, *pressures).T[:, None] * particles.bands(kelvin)[0].T

    band_k = particles.bands(temperature_K)[1]
    k = medium.gas_factor * wsgg.absorption_per_m(*pressures).T[:, None] + band_k[:, None] * load
    black = black_W_m2(temperature_K) * shares(temperature_K)
    emissivities, emitted = profile_radiation(conditions.wall_geometry, edges_m, k, black)
    emissivity, effective_K, emitted = np.zeros(()), temperature_K.mean(), emitted.sum().clip(0)
    for _ in range(6):
        emissivity = np.sum(emissivities * shares(np.full_like(load, effective_K)).mean(axis=-1))
        effective_K = (emitted / max(emissivity, 1e-12) / SIGMA) ** 0.25
    return emissivity, emitted
