"""What spectral code needs of a gas model, and the models by name.

A model divides radiation into bands. Along a ray, each cell adds its `path_terms` to those of the cells between it
and the receiver, and `transmissivity` turns such a sum into what gets through. Particles and windows act on the same
bands, through `band_means`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Protocol

import numpy as np

from . import char, planck, soot
from .constants import ATMOSPHERE_PA, Array, Values
from .errors import InputError
from .optics import BLOKH, CHANG, OpticalConstants

MODELS = ("bands", "wsgg")
_MEAN_AT_K = 1500.0
"""A mean over a band is weighted by black radiation at this temperature. Bands are too narrow for it to matter."""
_NODES = 8
"""Wavelengths in each band at which a spectrum is read."""


@dataclass(frozen=True)
class Composition:
    """Wet mole fractions and the total pressure: numbers, or arrays that broadcast with temperatures and lengths."""

    x_co2: Values
    x_h2o: Values
    x_co: Values = 0.0
    pressure_Pa: Values = ATMOSPHERE_PA


class GasModel(Protocol):
    """Arguments broadcast against each other. Bands and terms lie along a new last axis."""

    name: str
    title: str
    short_m: Array
    long_m: Array
    """The wavelengths between which each band lies. Several bands may share a range."""

    def black_shares(self, temperature_K: Values, gas: Composition) -> Array:
        """Each band's share of black radiation at this temperature. The shares add up to 1."""
        ...

    def path_terms(self, temperature_K: Values, gas: Composition, length_m: Values) -> Array:
        """What a uniform cell adds to a path. Terms are proportional to the length, and add up over cells."""
        ...

    def transmissivity(self, terms: Array) -> Array:
        """The share of each band's radiation that crosses a path with these summed terms."""
        ...

    def in_range(self, temperature_K: Values, gas: Composition, path_m: Values) -> np.ndarray:
        """Whether the model was made for this gas and path."""
        ...


def within(values: Values, limits: tuple[float, float]) -> np.ndarray:
    """Whether each value lies from the first limit to the second."""
    return np.logical_and(values >= limits[0], values <= limits[1])


def gas_model(name: str = "bands") -> GasModel:
    """One of MODELS: our band model, or Bordbar's weighted sum of grey gases."""
    if name not in MODELS:
        raise InputError(f"the gas model {name!r} is not one of {', '.join(MODELS)}")
    return _built(name)


@cache
def _built(name: str) -> GasModel:
    from .band_model import shipped_model
    from .wsgg import GreyGases

    return shipped_model() if name == "bands" else GreyGases()


def black_by_band_W_m2(model: GasModel, temperature_K: Values, gas: Composition) -> Array:
    """sigma T^4 divided among the bands, along a new last axis."""
    return np.asarray(planck.black_W_m2(temperature_K))[..., None] * model.black_shares(temperature_K, gas)


def band_means(model: GasModel, spectrum: Callable[[Array], Array]) -> Array:
    """The mean over each band of a function of the wavelength in metres.

    The function gets an array of bands by nodes, and may return more axes in front of those.
    """
    wavelengths_m, weights = _band_nodes(model)
    return (spectrum(wavelengths_m) * weights).sum(axis=-1)


@lru_cache(maxsize=8)
def _band_nodes(model: GasModel) -> tuple[Array, Array]:
    places, weights = np.polynomial.legendre.leggauss(_NODES)
    wavelengths_m = model.short_m[:, None] * (model.long_m / model.short_m)[:, None] ** ((places + 1) / 2)
    weights = weights * planck.spectral_exitance(wavelengths_m, _MEAN_AT_K) * wavelengths_m
    return wavelengths_m, weights / weights.sum(axis=-1, keepdims=True)


@lru_cache(maxsize=16)
def soot_per_m(model: GasModel, constants: OpticalConstants = CHANG) -> Array:
    """Soot's absorption coefficient in each band, in 1/m for a volume fraction of 1."""
    by_band = band_means(model, lambda wavelength_m: soot.absorption_per_m(wavelength_m, 1.0, constants))
    by_band.flags.writeable = False
    return by_band


def char_m2_per_kg(
    model: GasModel,
    radii_m: Sequence[float],
    mass_shares: Sequence[float],
    density_kg_m3: float,
    constants: OpticalConstants = BLOKH,
) -> Array:
    """A char cloud's absorption coefficient in each band, in 1/m for 1 kg/m3. Scattering is left out."""
    absorbed, _ = char.cloud_spectrum(radii_m, mass_shares, density_kg_m3, constants)
    return band_means(model, lambda at_m: np.interp(np.log(at_m), np.log(planck.WAVELENGTHS_M), absorbed))
