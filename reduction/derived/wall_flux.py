"""The effective radiating temperature of a measured medium, and its flux onto a wall (Mikk, 1973)."""

from dataclasses import replace

import numpy as np

from ...physics.constants import SIGMA, Array
from ...physics.enclosure import lines_to_wall, net_flux_W_m2, volume_mean
from ...physics.gas_model import Composition
from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ...runfile.conditions import Conditions
from ..methods.flame.cells import Bands, CellOptics
from ..methods.flame.fitted_medium import FittedMedium
from ..methods.flame.transfer import Sightlines, Transfer

_SLANTING_PATH_ERROR = 0.06
"""The spectral model's error on the long paths that the traverse did not measure, as a share of the medium's amount."""
_ABSORPTION_ERROR = 0.06
"""The same for what the gas absorbs of the wall's radiation, which the traverse tests least of all."""
_CLEAR = 1e-6
"""A medium that absorbs less than this has no temperature to speak of."""
_ROUNDS = 8
"""Of the iteration for the effective temperature, each of which gains a digit."""


def wall_radiation(conditions: Conditions, medium: FittedMedium) -> dict[str, Measurement]:
    """What the medium sends to the stated wall at its last edge, and what that wall keeps. Empty if it is clear.

    The keys are mean_temperature_K, effective_temperature_K, emissivity, absorptivity, incident_W_m2 and net_W_m2.
    """
    bands, contents, geometry = _without_narrow_bands(medium.bands), medium.contents, conditions.wall_geometry
    cells, lengths_m, weights = lines_to_wall(geometry, medium.edges_m)
    optics, warmer = bands.optics(contents), bands.optics(contents.warmed(1.0))
    # With a source of 1 throughout, what a line emits is the share that it absorbs.
    emitting, absorbing = (Transfer(bands, each, Sightlines(cells, lengths_m)) for each in (optics, _unit(optics)))
    emitted_W_m2, absorbed = weights @ emitting.arriving, weights @ absorbing.arriving
    if not absorbed.max() > _CLEAR or not emitted_W_m2.sum() > 0:
        return {}
    exchange = _Exchange(conditions, bands, medium)
    names, values, by_emitted, by_absorbed = exchange.linearised(emitted_W_m2, absorbed)

    by_load, by_gas, by_K = (
        np.tensordot(weights, of_emission + of_absorption, 1)
        for of_emission, of_absorption in (
            (emitting.by_load(by_emitted), absorbing.by_load(by_absorbed)),
            (emitting.by_gas(by_emitted), absorbing.by_gas(by_absorbed)),
            (emitting.by_temperature(by_emitted, warmer), absorbing.by_temperature(by_absorbed, _unit(warmer))),
        )
    )
    by_gas_absorption = np.tensordot(weights, absorbing.by_gas(by_absorbed), 1).sum(axis=1)
    is_real_gas = bool(np.any(contents.gas.x_co2 + contents.gas.x_h2o))
    by_amount = by_gas.sum(axis=1) + by_load @ contents.load * is_real_gas
    model_terms = np.hypot(_SLANTING_PATH_ERROR * by_amount, _ABSORPTION_ERROR * by_gas_absorption)
    u = np.hypot(medium.u(by_load, by_gas, by_K), model_terms)
    shares = volume_mean(geometry, medium.edges_m, np.eye(len(contents.load)))
    mean_K = Measurement(float(shares @ contents.temperature_K), float(medium.u(0 * shares, 0 * shares, shares)))
    return {"mean_temperature_K": mean_K} | {
        name: Measurement(float(value), float(its_u)) for name, value, its_u in zip(names, values, u, strict=True)
    }


def _without_narrow_bands(bands: Bands) -> Bands:
    return Bands(bands.model, bands.per_load[bands.wide])


def _unit(optics: CellOptics) -> CellOptics:
    return replace(optics, source=np.ones_like(optics.source))


class _Exchange:
    """Between the volume and a wall that is one grey zone all round it."""

    def __init__(self, conditions: Conditions, bands: Bands, medium: FittedMedium) -> None:
        self.wall_K, self.wall_emissivity = conditions.wall_temperature_K, conditions.wall_emissivity
        gas, self.model = medium.contents.gas, bands.model
        x_co2, x_h2o, x_co = (float(np.mean(x)) for x in (gas.x_co2, gas.x_h2o, gas.x_co))
        self.gas = Composition(x_co2, x_h2o, x_co, gas.pressure_Pa)
        self.start_K = float(medium.contents.temperature_K.mean())

    def results(self, emitted_W_m2: Array, absorbed: Array) -> dict[str, Array]:
        """From what the volume sends to the wall and the share that it absorbs, each by band along the last axis."""
        emissivity, effective_K = self._emissivity(emitted_W_m2, absorbed)
        absorptivity = self._absorptivity(emitted_W_m2, absorbed)
        net_W_m2 = net_flux_W_m2(black_W_m2(effective_K), emissivity, self.wall_K, self.wall_emissivity, absorptivity)
        return {
            "effective_temperature_K": effective_K,
            "emissivity": emissivity,
            "absorptivity": absorptivity,
            "incident_W_m2": net_W_m2 / self.wall_emissivity + black_W_m2(self.wall_K),
            "net_W_m2": net_W_m2,
        }

    def linearised(self, emitted_W_m2: Array, absorbed: Array) -> tuple[list[str], Array, Array, Array]:
        """The results' names and values, and their derivatives (columns) by each band's emission and absorption."""
        count = len(absorbed)
        steps = 1e-6 * np.repeat([emitted_W_m2.sum(), absorbed.max()], count)
        variants = np.append(emitted_W_m2, absorbed) + np.vstack((0 * steps, np.diag(steps)))
        results = self.results(variants[:, :count], variants[:, count:])
        values = np.column_stack(list(results.values()))
        slopes = (values[1:] - values[0]) / steps[:, None]
        return list(results), values[0], slopes[:count], slopes[count:]

    def _emissivity(self, emitted_W_m2: Array, absorbed: Array) -> tuple[Array, Array]:
        """The volume's emissivity and effective temperature T*, such that it sends emissivity x sigma T*^4."""
        emissivity, effective_K = absorbed[..., 0], np.full(absorbed.shape[:-1], self.start_K)
        for _ in range(_ROUNDS):
            emissivity = (absorbed * self.model.black_shares(effective_K, self.gas)).sum(axis=-1)
            effective_K = (emitted_W_m2.sum(axis=-1) / emissivity / SIGMA) ** 0.25
        return emissivity, effective_K

    def _absorptivity(self, emitted_W_m2: Array, absorbed: Array) -> Array:
        """For what leaves the wall: its own radiation, and what it reflects, which lies in the gas's bands."""
        reflectance = 1 - self.wall_emissivity
        own_W_m2 = self.wall_emissivity * black_W_m2(self.wall_K) * self.model.black_shares(self.wall_K, self.gas)
        leaving_W_m2 = (own_W_m2 + reflectance * emitted_W_m2) / (1 - reflectance * (1 - absorbed))
        return (absorbed * leaving_W_m2).sum(axis=-1) / leaving_W_m2.sum(axis=-1)
