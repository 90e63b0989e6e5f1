"""The spectral model of what lies along the ray: Bordbar's grey gases times the particles' grey bands."""

from dataclasses import dataclass

import numpy as np

from ....physics import soot, wsgg
from ....physics.constants import Array
from ....physics.optics import OpticalConstants
from ....physics.planck import black_W_m2
from ....runfile.conditions import Conditions

NOSE_EDGES = np.linspace(0.0, 1.0, 7)
"""Cells of the cold layer on the probe's nose, as shares of its thickness."""
VOLUME_FRACTION_PER_LOAD = 5e-7


def cold_layer_shape(share: Array, power: Array | float = 1.0) -> Array:
    """How far the gas has recovered from the wall's temperature, `share` of the way through a cold layer.

    It reaches 1 with zero slope at the layer's edge. A power below 1 is steeper at the wall, one above is S-shaped.
    """
    share = np.clip(share, 0.0, 1.0)
    return (share * (2 - share)) ** power


@dataclass(frozen=True)
class Particles:
    """Soot with its optical constants, or (without them) grey particles. A load is about k in 1/m at 1500 K."""

    constants: OpticalConstants | None

    def bands(self, temperature_K: Array) -> tuple[Array, Array]:
        """Each band's share of black radiation (a new last axis), and its k for a unit load."""
        if self.constants is None:
            return np.ones((*np.shape(temperature_K), 1)), np.ones(1)
        weights, per_volume_fraction = soot.bands(temperature_K, self.constants)
        return weights, per_volume_fraction * VOLUME_FRACTION_PER_LOAD


@dataclass(frozen=True)
class Mixture:
    """Variants of one uniform mixture, along the first axis. Temperatures and distances broadcast behind it."""

    p_co2_Pa: Array
    p_h2o_Pa: Array
    gas_factor: Array
    load: Array
    particles: Particles

    def emission(self, temperature_K: Array, near_m: Array, far_m: Array | None = None) -> Array:
        """What arrives from gas at this temperature that lies from `near_m` to `far_m` away, in W/m2.

        Without `far_m` the source is a black wall. Each argument has three axes: variant, position, cell.
        """
        p_co2, p_h2o, factor, load = (
            values[:, None, None] for values in (self.p_co2_Pa, self.p_h2o_Pa, self.gas_factor, self.load)
        )
        gas_weights = wsgg.weights(temperature_K, p_co2, p_h2o)
        gas_k = factor[..., None] * wsgg.absorption_per_m(p_co2, p_h2o)
        band_weights, band_k = self.particles.bands(temperature_K)

        def passed(distance_m: Array) -> Array:
            gas = np.einsum("...i,...i", gas_weights, np.exp(-gas_k * distance_m[..., None]))
            depth = np.maximum((load * distance_m)[..., None] * band_k, -2.0)  # a fit may try a negative load
            return gas * np.einsum("...i,...i", band_weights, np.exp(-depth))

        return black_W_m2(temperature_K) * (passed(near_m) - (0.0 if far_m is None else passed(far_m)))

    def nose_deficit(self, undisturbed_K: Array, probe_K: float, edges_m: Array) -> Array:
        """What a reading lacks because the NOSE_EDGES cells, at `edges_m` from the probe, are chilled."""
        near, far = edges_m[..., :-1], edges_m[..., 1:]
        chilled_K = probe_K + (undisturbed_K - probe_K) * cold_layer_shape((NOSE_EDGES[1:] + NOSE_EDGES[:-1]) / 2)
        return (self.emission(undisturbed_K, near, far) - self.emission(chilled_K, near, far)).sum(axis=-1)


def target_sources(conditions: Conditions, gas_K: float) -> tuple[Array, Array]:
    """The target as black sources: their temperatures and shares. It reflects furnace walls as hot as the gas."""
    temperatures = np.array([conditions.target_temperature_K, conditions.target_surroundings_K or gas_K])
    return temperatures, np.array([1 - conditions.target_reflectance, conditions.target_reflectance])
