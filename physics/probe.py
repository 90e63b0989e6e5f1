"""What lies between the hot gas and the detector: chilled gas and purge at the nose, air in the tube, and a window."""

from dataclasses import dataclass

import numpy as np

from .constants import ATMOSPHERE_PA, ZERO_CELSIUS_K, Array, Values
from .gas_model import Composition, GasModel, band_means, black_by_band_W_m2
from .window import Window

AIR_X_CO2 = 420e-6
TYPICAL_AIR_X_H2O = 0.015
"""Room air: 43 % relative humidity at 27 degC, or 65 % at 20 degC."""
TYPICAL_CALIBRATION_K = 1300.0
"""A laboratory black body, for a probe whose calibration temperature is not stated."""


@dataclass(frozen=True)
class ProbeOptics:
    """A window and an air path at the temperature of the radiometer's body, through which it was also calibrated.

    The numbers may be arrays of variants. `window_stretch` multiplies every wavelength of the window's curve.
    """

    window: Window | None = None
    air_path_m: Values = 0.0
    air_x_h2o: Values = TYPICAL_AIR_X_H2O
    calibration_K: Values = TYPICAL_CALIBRATION_K
    body_K: Values = 300.0
    window_stretch: Values = 1.0

    @property
    def air(self) -> Composition:
        """The air's composition, at 1 atm."""
        return Composition(AIR_X_CO2, self.air_x_h2o)

    def air_terms(self, model: GasModel) -> Array:
        """The air's `path_terms`, with which every path from the detector starts."""
        return model.path_terms(self.body_K, self.air, np.maximum(self.air_path_m, 0.0))

    def body_W_m2(self, model: GasModel) -> Array:
        """Black radiation at the body's temperature, by band: what gives no signal."""
        return black_by_band_W_m2(model, self.body_K, self.air)

    def window_by_band(self, model: GasModel) -> Array:
        """The window's transmittance in each band; 1 without a window."""
        window, stretch = self.window, np.asarray(self.window_stretch)[..., None, None]
        if window is None:
            return np.ones(len(model.short_m))
        return band_means(model, lambda wavelength_m: window.transmittance(wavelength_m / stretch))

    def calibration_share(self, model: GasModel) -> Array:
        """The share of a black body's net flux, at the calibration temperature, that passes the air and the window."""
        net_W_m2 = black_by_band_W_m2(model, self.calibration_K, self.air) - self.body_W_m2(model)
        passed = self.window_by_band(model) * model.transmissivity(self.air_terms(model))
        return (net_W_m2 * passed).sum(axis=-1) / net_W_m2.sum(axis=-1)

    def response(self, model: GasModel) -> Array:
        """What the calibrated radiometer reads for unit net flux in each band: window / calibration share.

        Calibration makes up for the loss on average, so the bands that pass count for more than 1.
        """
        return self.window_by_band(model) / self.calibration_share(model)[..., None]

    def reading_W_m2(self, model: GasModel, arriving_W_m2: Array) -> Array:
        """q = sigma T_body^4 + sum of response x (arriving - body), for radiation that has crossed the air, by band."""
        body_W_m2 = self.body_W_m2(model)
        return (body_W_m2 + self.response(model) * (arriving_W_m2 - body_W_m2)).sum(axis=-1)


def near_nose(
    distance_m: Values, gas_K: Values, probe_K: Values, cold_layer_m: Values, purge_length_m: Values
) -> tuple[Array, Array]:
    """The temperature in K, and the share of furnace gas (the rest is purge), at a distance in front of the probe.

    Each recovers as z (2 - z), z being the distance over the layer's thickness. The purge leaves at the probe's
    temperature, so the longer of the two layers sets how cold the gas is.

    >>> [float(value) for value in near_nose(0.01, 1500.0, 300.0, 0.0, 0.02)]
    [1200.0, 0.75]
    """

    def recovered(thickness_m: Values) -> Array:
        share = np.clip(distance_m / np.maximum(thickness_m, 1e-12), 0.0, 1.0)
        return np.where(thickness_m > 0, share * (2 - share), 1.0)

    warmed = recovered(np.maximum(cold_layer_m, purge_length_m))
    return probe_K + (gas_K - probe_K) * warmed, recovered(purge_length_m)


def water_in_air(relative_humidity: Values, temperature_K: Values) -> Array:
    """The mole fraction of H2O in air at 1 atm, by Buck's (1981) vapour pressure, which holds from 0 to 50 degC.

    >>> round(float(water_in_air(0.5, 293.15)), 4)
    0.0115
    """
    celsius = temperature_K - ZERO_CELSIUS_K
    return relative_humidity * 611.21 * np.exp(17.502 * celsius / (240.97 + celsius)) / ATMOSPHERE_PA
