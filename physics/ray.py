"""The transfer equation along one ray, for any gas model, with particles that absorb and emit but do not scatter."""

from typing import TYPE_CHECKING

import numpy as np

from .constants import Array, Values
from .gas_model import Composition, GasModel, black_by_band_W_m2

if TYPE_CHECKING:
    from .probe import ProbeOptics


def emissivity(
    model: GasModel,
    temperature_K: Values,
    gas: Composition,
    path_m: Values,
    particles_per_m: Values = 0.0,
    source_K: Values | None = None,
) -> Array:
    """Of a uniform path: the sum over bands of share(T) (1 - tau).

    `particles_per_m` has the bands along its last axis. With `source_K` the shares are taken at that temperature, which
    gives the path's absorptivity for black radiation from there.

    >>> from flameprobe.physics.gas_model import gas_model
    >>> round(float(emissivity(gas_model(), 1500.0, Composition(x_co2=0.085, x_h2o=0.17), 0.25)), 3)
    0.108
    """
    passed = model.transmissivity(model.path_terms(temperature_K, gas, path_m))
    passed = passed * np.exp(-particles_per_m * np.asarray(path_m)[..., None])
    shares = model.black_shares(temperature_K if source_K is None else source_K, gas)
    return np.minimum((shares * (1 - passed)).sum(axis=-1), 1.0)


def arriving_W_m2(
    model: GasModel,
    temperature_K: Values,
    gas: Composition,
    length_m: Array,
    behind_W_m2: Values = 0.0,
    particles_per_m: Values = 0.0,
    optics: "ProbeOptics | None" = None,
) -> Array:
    """Pi times the radiance that reaches a receiver, by band: sum of B_cell (tau_near - tau_far), plus behind x tau.

    The cells lie along the last axis of the temperature, gas and length, the nearest first. `behind_W_m2` enters the
    last cell, by band. `particles_per_m` is by cell and band. With `optics`, its air path lies in front of the cells.
    """
    terms = np.cumsum(model.path_terms(temperature_K, gas, length_m), axis=-2)
    through_air = np.ones(len(model.short_m))
    from_air = 0.0
    if optics is not None:
        air_terms = optics.air_terms(model)
        terms, through_air = terms + air_terms[..., None, :], model.transmissivity(air_terms)
        from_air = optics.body_W_m2(model) * (1 - through_air)
    particle_depth = np.cumsum(particles_per_m * (length_m * np.ones(terms.shape[-2]))[..., None], axis=-2)
    from_far_side = model.transmissivity(terms) * np.exp(-particle_depth)
    from_near_side = np.roll(from_far_side, 1, axis=-2)
    from_near_side[..., 0, :] = through_air
    from_cells = (black_by_band_W_m2(model, temperature_K, gas) * (from_near_side - from_far_side)).sum(axis=-2)
    return from_air + from_cells + behind_W_m2 * from_far_side[..., -1, :]
