"""What the stated probe reads at each position, when it looks through a furnace that changes along the ray."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ....physics.constants import Array
from ....physics.gas_model import Composition
from ....runfile.conditions import Conditions
from ...traverse.calibrated import Columns
from ..spectral.probe_ray import PROBE_COLUMNS, Medium, StatedProbe
from .cells import Bands, CellOptics, Contents
from .transfer import Sightlines, Transfer


class ProbeView:
    """The furnace's cells lie between `edges_m`. Those that the probe's nose disturbs follow, for each position.

    `places_m` is the distance of every cell's middle from the target. The signals are q, then each narrow band.
    `stated` holds the probe's values where they are a traverse's columns.
    """

    def __init__(self, bands: Bands, conditions: Conditions, stated: Columns, edges_m: Array, s_m: Array) -> None:
        self.bands, self.conditions = bands, conditions
        self.probe = StatedProbe.of(conditions, {name: stated[name][:1] for name in PROBE_COLUMNS if name in stated})
        nose_m = np.sort(np.concatenate([[0.0], *(edges.ravel() for edges in self.probe.nose_edges_m())]))
        nose_m = np.minimum(nose_m, s_m[:, None])
        from_nose_m = (nose_m[:, 1:] + nose_m[:, :-1]) / 2
        furnace_m = (edges_m[1:] + edges_m[:-1]) / 2
        self.places_m = np.append(furnace_m, s_m[:, None] - from_nose_m)
        self._from_nose_m = np.append(np.full(len(furnace_m), np.inf), from_nose_m)

        nose_cells = len(furnace_m) + np.arange(from_nose_m.size).reshape(from_nose_m.shape)
        furnace_cells = np.tile(np.arange(len(furnace_m)), (len(s_m), 1))
        furnace_lengths_m = np.diff(np.minimum(edges_m, s_m[:, None] - nose_m[:, -1:]))
        self._lines = Sightlines(
            np.hstack((nose_cells, furnace_cells[:, ::-1])), np.hstack((np.diff(nose_m), furnace_lengths_m[:, ::-1]))
        )
        optics, model = self.probe.optics, bands.model
        total = optics.response(model).reshape(-1, 1) if optics else np.ones((len(model.short_m), 1))
        self.response = np.asarray(block_diag(total, np.eye(len(bands.wavelengths_m))))
        self._air_terms = optics.air_terms(model).ravel() if optics else 0.0

    @property
    def undiluted(self) -> Array:
        """The share of furnace gas in each cell; the rest is purge."""
        ones = np.ones(len(self.places_m))
        return np.ravel(self.probe.disturbed(Medium(ones, Composition(ones, ones)), self._from_nose_m).gas.x_co2)

    def optics(self, contents: Contents) -> CellOptics:
        """Of the cells, given what would be at `places_m` without the probe."""
        medium = Medium(contents.temperature_K, contents.gas, contents.load[:, None])
        medium = self.probe.disturbed(medium, self._from_nose_m)
        gas = medium.gas
        diluted = Composition(np.ravel(gas.x_co2), np.ravel(gas.x_h2o), np.ravel(gas.x_co), gas.pressure_Pa)
        temperature_K, load = medium.temperature_K.ravel(), np.ravel(medium.particles_per_m)
        return self.bands.optics(replace(contents, temperature_K=temperature_K, gas=diluted, load=load))

    def look(self, contents: Contents, surroundings_K: float) -> tuple[Array, Transfer]:
        """The signals by position, in W/m2 and W/m3, and the transfer that gives them.

        The target reflects walls at `surroundings_K`, unless their temperature is stated.
        """
        bands, stated, gas = self.bands, self.conditions, contents.gas
        at_target = Composition(np.ravel(gas.x_co2)[0], np.ravel(gas.x_h2o)[0], 0.0, gas.pressure_Pa)
        own, reflected, body = (
            bands.black(kelvin, at_target)
            for kelvin in (
                stated.target_temperature_K,
                stated.target_surroundings_K or surroundings_K,
                stated.probe_temperature_K,
            )
        )
        behind = own + stated.target_reflectance * (reflected - own)
        transfer = Transfer(bands, self.optics(contents), self._lines, behind, body, self._air_terms)
        without_signal = np.append(body[bands.wide].sum(), body[bands.wide.stop :])
        return without_signal + transfer.arriving @ self.response, transfer
