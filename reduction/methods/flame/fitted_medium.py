"""The medium that the readings point to, with its uncertainty, and its emissivity layer by layer."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ....physics import ray
from ....physics.constants import Array, Values
from ....physics.gas_model import Composition
from ....physics.planck import black_W_m2
from ...uncertainty.propagation import Estimates
from .cells import Bands, Contents

_NUDGE = 1e-4
"""Derivatives are taken over this change of the load, of the gas factor's logarithm, and of T in kelvin."""
_SLICES = 6
"""Of a layer, for what it sends out."""


@dataclass(frozen=True)
class FittedMedium:
    """The undisturbed furnace in the cells between `edges_m`, without the target's cold layer.

    `covariance` is over every cell's load, then the logarithm of its gas factor, then its temperature in K.
    """

    bands: Bands
    edges_m: Array
    contents: Contents
    covariance: Array

    def u(self, by_load: Array, by_gas: Array, by_temperature: Array) -> Array:
        """The standard uncertainty of results (rows) that have these derivatives by each cell (columns)."""
        gradient = np.concatenate((by_load, by_gas, by_temperature), axis=-1)
        return np.sqrt(((gradient @ self.covariance) * gradient).sum(axis=-1).clip(0))


class MediumLayers:
    """The medium's mean over each layer between the positions `s_m`, which may be finer or coarser than its cells."""

    def __init__(self, medium: FittedMedium, s_m: Array) -> None:
        self.medium, self.s_m, cells = medium, s_m, medium.contents
        # Differencing a smooth running total gives a layer of whole cells their exact mean, and thin layers no steps.
        running_totals = np.tri(len(medium.edges_m), len(medium.edges_m) - 1, -1) * np.diff(medium.edges_m)
        self._means = np.diff(CubicSpline(medium.edges_m, running_totals)(s_m), axis=0) / np.diff(s_m)[:, None]
        gas = cells.gas
        self.contents = Contents(
            self._mean(cells.temperature_K**4) ** 0.25,
            Composition(self._mean(gas.x_co2), self._mean(gas.x_h2o), self._mean(gas.x_co), gas.pressure_Pa),
            self._mean(cells.gas_factor),
            self._mean(cells.load),
            self._mean(cells.fluctuation),
        )

    @property
    def load(self) -> Estimates:
        """The particles' load in each layer."""
        return Estimates(self.contents.load, self.medium.u(self._means, 0 * self._means, 0 * self._means))

    def own_emissivity(self) -> Estimates:
        """What each layer sends towards the probe, over sigma T^4 at its mean temperature.

        That is the 1968 paper's layer emissivity. It is above a uniform layer's where the side at the probe is hotter.
        """
        uniform, thickness_m = self.emissivity(np.diff(self.s_m)), np.diff(self.s_m)
        if len(thickness_m) > 2 * len(self.medium.edges_m) or np.ptp(self.contents.temperature_K) < 1:
            return uniform  # no layer has a difference within it to speak of
        cuts = np.linspace(0, len(thickness_m), _SLICES * len(thickness_m) + 1)
        slices = MediumLayers(self.medium, np.interp(cuts, np.arange(len(self.s_m)), self.s_m)).contents
        bands, gas = self.medium.bands, slices.gas

        def from_the_probe(values: Values) -> Array:
            return np.reshape(values, (-1, _SLICES))[:, ::-1]

        factor = from_the_probe(slices.gas_factor)
        sent_W_m2 = ray.arriving_W_m2(
            bands.model,
            from_the_probe(slices.temperature_K),
            Composition(
                from_the_probe(gas.x_co2), from_the_probe(gas.x_h2o), from_the_probe(gas.x_co), gas.pressure_Pa
            ),
            factor * thickness_m[:, None] / _SLICES,
            particles_per_m=(from_the_probe(slices.load) / factor)[..., None] * bands.per_load[bands.wide],
        )
        return Estimates(sent_W_m2.sum(axis=-1) / black_W_m2(self.contents.temperature_K), uniform.u)

    def emissivity(self, path_m: Array | float) -> Estimates:
        """Of a uniform path filled with each layer's medium, at the layer's mean temperature."""
        contents = self.contents
        value = emissivity_of(self.medium.bands, contents, path_m)
        nudged = (
            replace(contents, load=contents.load + _NUDGE),
            replace(contents, gas_factor=contents.gas_factor * (1 + _NUDGE)),
            contents.warmed(_NUDGE),
        )
        slopes = ((emissivity_of(self.medium.bands, each, path_m) - value) / _NUDGE for each in nudged)
        return Estimates(value, self.medium.u(*(slope[:, None] * self._means for slope in slopes)))

    def _mean(self, by_cell: Array | float) -> Array:
        by_cell = np.broadcast_to(by_cell, self._means.shape[1:])
        return np.maximum(self._means @ by_cell, by_cell.min())


def emissivity_of(bands: Bands, contents: Contents, path_m: Array | float) -> Array:
    """The emissivity of a uniform path of each of these contents, at a steady temperature."""
    particles_per_m = (contents.load / contents.gas_factor)[:, None] * bands.per_load[bands.wide]
    stretched_m = path_m * contents.gas_factor  # more gas absorbs as a longer path does
    return ray.emissivity(bands.model, contents.temperature_K, contents.gas, stretched_m, particles_per_m)
