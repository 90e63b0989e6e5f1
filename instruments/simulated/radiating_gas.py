"""How the simulated gas and its particles absorb and emit, by part of the spectrum, and what the probe makes of it."""

from typing import NamedTuple

import numpy as np

from ...physics import char, planck, soot
from ...physics.constants import Array, Values
from ...physics.gas_model import Composition, black_by_band_W_m2, char_m2_per_kg, gas_model, soot_per_m
from ...physics.probe import ProbeOptics
from ...physics.window import window_from
from .settings import Simulation


class Cells(NamedTuple):
    """By ray and then by cell, the nearest to the probe first. What is not `furnace_share` of a cell is purge."""

    s_m: Array
    length_m: Array
    temperature_K: Array
    furnace_share: Array


class RadiatingGas:
    """A spectrum of one part: all of it in a grey gas, or one wavelength between the bands of CO2 and H2O.

    Parts of the spectrum lie along the last axis of what the methods return.
    """

    cells = 240
    """Along a ray. One part costs little, so they can be many."""

    def __init__(self, model: Simulation, wavelength_m: float | None = None) -> None:
        self._model, self._wavelength_m = model, wavelength_m

    def black(self, temperature_K: Values, s_m: Values) -> Array:
        wavelength_m = self._wavelength_m
        black = (
            planck.spectral_exitance(wavelength_m, temperature_K) if wavelength_m else planck.black_W_m2(temperature_K)
        )
        return np.asarray(black)[..., None]

    def black_wall(self, temperature_K: float) -> Array:
        return self.black(temperature_K, 0.0)

    def transmissivity(self, cells: Cells) -> Array:
        """From the detector to the near side of each cell, and last to the far side of the last."""
        return np.exp(-_summed(self._particles_per_m(cells) * (cells.length_m * cells.furnace_share)[..., None]))

    def reading(self, from_furnace: Array) -> Array:
        """What the calibrated probe reads when this much of the furnace's radiation reaches its window."""
        return from_furnace.sum(axis=-1)

    def reading_of_black(self, temperature_K: float) -> float:
        """With a black body right before the probe."""
        return float(self.reading(self.black_wall(temperature_K)))

    def _grey_per_m(self, cells: Cells) -> Array:
        return (self._model.k.at(cells.s_m) * (self._model.medium == "grey"))[..., None]

    def _particles_per_m(self, cells: Cells) -> Array:
        model, k = self._model, self._grey_per_m(cells)
        if self._wavelength_m:
            k = k + soot.absorption_per_m(self._wavelength_m, model.soot.at(cells.s_m))[..., None]
        if any(model.char.values):
            table_K = np.linspace(cells.temperature_K.min(), cells.temperature_K.max(), 40)
            cloud = char.cloud([model.char_radius], [1.0], table_K, model.char_density)
            m2_per_kg = np.interp(cells.temperature_K, table_K, cloud.absorption_m2_per_kg)
            k = k + (m2_per_kg * model.char.at(cells.s_m))[..., None]
        return k


class BandGas(RadiatingGas):
    """The bands of a gas model: for a real gas, for soot, and for a probe with a window or an air path."""

    cells = 48

    def __init__(self, model: Simulation) -> None:
        super().__init__(model)
        self._bands = gas_model(model.gas_model if model.medium == "real-gas" else "bands")
        window = window_from(model.window)
        self._optics = ProbeOptics(
            window, model.air_path, model.air_x_h2o, model.calibration_temperature, model.body_temperature
        )
        self._air_terms = self._optics.air_terms(self._bands)
        self._through_air = self._bands.transmissivity(self._air_terms)

    def _gas(self, s_m: Values, furnace_share: Values = 1.0) -> Composition:
        model = self._model
        per_Pa = furnace_share * (model.medium == "real-gas") / model.pressure
        x_co2, x_h2o, x_co = (profile.at(s_m) * per_Pa for profile in (model.p_co2, model.p_h2o, model.p_co))
        return Composition(x_co2, x_h2o, x_co, model.pressure)

    def black(self, temperature_K: Values, s_m: Values) -> Array:
        return black_by_band_W_m2(self._bands, temperature_K, self._gas(s_m))

    def transmissivity(self, cells: Cells) -> Array:
        gas = self._gas(cells.s_m, cells.furnace_share)
        terms = _summed(self._bands.path_terms(cells.temperature_K, gas, cells.length_m)) + self._air_terms
        return self._bands.transmissivity(terms) * super().transmissivity(cells)

    def reading(self, from_furnace: Array) -> Array:
        from_air = self._optics.body_W_m2(self._bands) * (1 - self._through_air)
        return self._optics.reading_W_m2(self._bands, from_furnace + from_air)

    def reading_of_black(self, temperature_K: float) -> float:
        return float(self.reading(black_by_band_W_m2(self._bands, temperature_K, self._optics.air) * self._through_air))

    def _particles_per_m(self, cells: Cells) -> Array:
        model = self._model
        k = self._grey_per_m(cells) + model.soot.at(cells.s_m)[..., None] * soot_per_m(self._bands)
        if any(model.char.values):
            m2_per_kg = char_m2_per_kg(self._bands, [model.char_radius], [1.0], model.char_density)
            k = k + model.char.at(cells.s_m)[..., None] * m2_per_kg
        return k


def radiating_gas(model: Simulation, wavelength_m: float | None) -> RadiatingGas:
    """For the radiometer, or with a wavelength for a narrow-band detector, whose calibration covers its window."""
    spectral = model.medium == "real-gas" or any(model.soot.values) or model.window != "none" or model.air_path
    return BandGas(model) if spectral and not wavelength_m else RadiatingGas(model, wavelength_m)


def _summed(by_cell: Array) -> Array:
    """Sums over the first 0, 1, 2... cells of each ray."""
    return np.concatenate((0 * by_cell[:, :1], np.cumsum(by_cell, axis=1)), axis=1)
