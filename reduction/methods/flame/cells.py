"""What cells of gas and particles emit and absorb in each band, allowing for fluctuations of their temperature."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....physics import soot
from ....physics.constants import Array
from ....physics.gas_model import Composition, GasModel, black_by_band_W_m2, gas_model
from ....physics.planck import spectral_exitance
from ...traverse.calibrated import Traverse
from ..spectral.particles import VOLUME_FRACTION_PER_LOAD, constants_of, per_load

TYPICAL_PATH_M = 0.1
"""A band's depth is not proportional to the path. Where one absorption coefficient is needed, it is this path's."""
_SWINGS, _SWING_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
"""Five temperatures, in rms from the mean, that stand for a normal distribution (Gauss and Hermite)."""
_GAS_IS_CLEAR_M = 1.1e-6
"""At shorter wavelengths CO2 and H2O add next to nothing to what particles emit."""
_COLDEST_SWING = 0.2
"""No swing takes the temperature below this share of its mean."""


@dataclass(frozen=True)
class Contents:
    """The furnace at some places, an array entry for each.

    `gas_factor` multiplies the gas's amount, `load` is that of the particles (about their k in 1/m at 1500 K), and
    `fluctuation` is the rms of the temperature over its mean.
    """

    temperature_K: Array
    gas: Composition
    gas_factor: Array
    load: Array
    fluctuation: Array

    def warmed(self, by_K: Array | float) -> "Contents":
        return replace(self, temperature_K=self.temperature_K + by_K)


@dataclass(frozen=True)
class CellOptics:
    """By cell and band: the black radiation that a cell tends to, and its gas's and particles' share of a metre."""

    source: Array
    gas_terms_per_m: Array
    particles_per_m: Array


@dataclass(frozen=True)
class Bands:
    """The gas model's bands, followed by the narrow bands at `wavelengths_m`, in which the gas is clear.

    `per_load` is the particles' absorption coefficient in each, in 1/m for a load of 1. Radiation is in W/m2 in the
    model's bands and in W/m3 in the narrow ones.
    """

    model: GasModel
    per_load: Array
    wavelengths_m: tuple[float, ...] = ()

    @cached_property
    def wide(self) -> slice:
        """Picks the gas model's own bands."""
        return slice(len(self.model.short_m))

    def black(self, temperature_K: Array | float, gas: Composition) -> Array:
        """What a black body emits in each band."""
        wide = black_by_band_W_m2(self.model, temperature_K, gas)
        narrow = spectral_exitance(np.array(self.wavelengths_m), np.asarray(temperature_K)[..., None])
        return np.concatenate((wide, np.broadcast_to(narrow, (*wide.shape[:-1], narrow.shape[-1]))), axis=-1)

    def gas_passed(self, terms: Array) -> Array:
        """The gas's transmissivity in each band, for a path with these summed terms."""
        wide = self.model.transmissivity(terms)
        if not self.wavelengths_m:
            return wide
        return np.concatenate((wide, np.ones((*wide.shape[:-1], len(self.wavelengths_m)))), axis=-1)

    def gas_depth(self, terms: Array) -> Array:
        """The gas's optical depth in each band, for a path with these summed terms."""
        return -np.log(np.maximum(self.gas_passed(terms), 1e-300))

    def optics(self, contents: Contents) -> CellOptics:
        """What these contents emit and absorb, on average over time."""
        particles_per_m = contents.load[:, None] * self.per_load
        if contents.fluctuation.any():
            return self._fluctuating(contents, particles_per_m)
        terms = self.model.path_terms(contents.temperature_K, contents.gas, contents.gas_factor)
        return CellOptics(self.black(contents.temperature_K, contents.gas), terms, particles_per_m)

    def _fluctuating(self, contents: Contents, particles_per_m: Array) -> CellOptics:
        """For eddies that are optically thin: a cell absorbs with the mean of k, and emits the mean of k x black."""
        swings_K = contents.temperature_K * np.maximum(1 + _SWINGS[:, None] * contents.fluctuation, _COLDEST_SWING)
        weights = (_SWING_WEIGHTS / _SWING_WEIGHTS.sum())[:, None, None]
        terms = self.model.path_terms(swings_K, contents.gas, contents.gas_factor)
        k_per_m = self.gas_depth(terms * TYPICAL_PATH_M) / TYPICAL_PATH_M + np.maximum(particles_per_m, 1e-9)
        source = (weights * k_per_m * self.black(swings_K, contents.gas)).sum(axis=0) / (weights * k_per_m).sum(axis=0)
        return CellOptics(source, (weights * terms).sum(axis=0), particles_per_m)


def bands_of(traverse: Traverse, *, narrow: bool = False) -> Bands:
    """For the stated gas model and particles. `narrow` adds the narrow bands, if they see particles alone."""
    model, kind = gas_model(traverse.conditions.gas_model), traverse.conditions.particles
    wide, wavelengths_m = per_load(model, traverse), tuple(traverse.wavelengths_m)
    if not (narrow and wavelengths_m and kind != "none" and max(wavelengths_m) <= _GAS_IS_CLEAR_M):
        return Bands(model, wide)
    of_soot = soot.absorption_per_m(np.array(wavelengths_m), VOLUME_FRACTION_PER_LOAD, constants_of(traverse))
    return Bands(model, np.append(wide, of_soot if kind == "soot" else np.ones(len(of_soot))), wavelengths_m)
