"""What arrives at the probe: the transfer equation, integrated from the target in fine steps."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...physics import char, planck, soot, wsgg
from ...physics.constants import Array
from ...physics.planck import black_W_m2
from .settings import Simulation

View = Literal["cold", "hot", "mirror", "hot-alone", "zero", "black-body"]
_CELLS, _NOSE_CELLS = 3000, 12


class Sight(NamedTuple):
    """What the radiometer faces."""

    view: View = "cold"
    temperature_K: float = 0.0
    reflectance: float = 1.0


def _recovered(distance_m: Array, thickness_m: float) -> Array:
    """How far the gas is from a wall's temperature to its own. The reduction assumes another shape, on purpose."""
    return np.sin(np.pi / 2 * np.minimum(distance_m / thickness_m, 1.0)) if thickness_m else np.ones_like(distance_m)


class Furnace:
    def __init__(self, model: Simulation, longest_m: float) -> None:
        self._model = model
        self.s_m = np.linspace(0.0, longest_m, _CELLS + 1)

    def along(self, values: Array) -> Callable[[float], float]:
        """Values at `s_m` as a function of S that is quick for single numbers."""
        table, per_m = [*values.tolist(), float(values[-1])], _CELLS / float(self.s_m[-1])

        def at(s_m: float) -> float:
            place = min(s_m * per_m, _CELLS) if s_m > 0 else 0.0
            cell = int(place)
            return table[cell] + (place - cell) * (table[cell + 1] - table[cell])

        return at

    def arriving(self, sight: Sight, wavelength_m: float | None = None, warming_K: float = 0.0) -> Array:
        """Pi x the radiance at each of `s_m`: in all, or at one wavelength."""
        model, edges = self._model, self.s_m
        if sight.view in ("hot-alone", "black-body"):
            return np.full(len(edges), self._medium(edges[:1], np.array([sight.temperature_K]), wavelength_m)[0].sum())

        def wall(temperature_K: float) -> Array:
            return self._medium(edges[:1], np.array([temperature_K]), wavelength_m)[0][0]

        middles = (edges[1:] + edges[:-1]) / 2
        source, k = self._medium(middles, self._gas_K(middles, warming_K), wavelength_m)
        passed, own = np.exp(-k * edges[1]), np.zeros((len(edges), source.shape[1]))
        for cell in range(_CELLS):
            own[cell + 1] = source[cell] + (own[cell] - source[cell]) * passed[cell]
        through = np.vstack((np.ones_like(passed[0]), np.cumprod(passed, axis=0)))
        cold = wall(model.target_temperature)
        leaving = cold + model.target_reflectance * (wall(model.surroundings_temperature) - cold)
        if sight.view == "hot":
            leaving = wall(sight.temperature_K)
        elif sight.view == "mirror":
            back = np.vstack((0 * cold, np.cumsum(source * -np.diff(through, axis=0), axis=0)))
            leaving = cold + sight.reflectance * (back + through * wall(model.body_temperature) - cold)
        return self._through_nose(own + through * leaving, wavelength_m, warming_K).sum(axis=1)

    def _gas_K(self, s_m: Array, warming_K: float) -> Array:
        model, wall_K = self._model, self._model.target_temperature
        return wall_K + (model.temperature.at(s_m) + warming_K - wall_K) * _recovered(s_m, model.cold_layer)

    def _through_nose(self, radiation: Array, wavelength_m: float | None, warming_K: float) -> Array:
        """Go back to where the probe's cold layer starts, and cross it as it is."""
        thickness_m, body_K, edges = self._model.probe_cold_layer, self._model.body_temperature, self.s_m
        if not thickness_m:
            return radiation
        depth_m = np.minimum(thickness_m, edges)
        place = (edges - depth_m) / edges[1]
        cell = place.astype(int).clip(max=_CELLS - 1)
        radiation = radiation[cell] + (place - cell)[:, None] * (radiation[cell + 1] - radiation[cell])
        for share in (np.arange(_NOSE_CELLS, 0, -1) - 0.5) / _NOSE_CELLS:
            s_m = edges - share * depth_m
            gas_K = body_K + (self._gas_K(s_m, warming_K) - body_K) * _recovered(share * depth_m, thickness_m)
            source, k = self._medium(s_m, gas_K, wavelength_m)
            radiation = source + (radiation - source) * np.exp(-k * depth_m[:, None] / _NOSE_CELLS)
        return radiation

    def _medium(self, s_m: Array, temperature_K: Array, wavelength_m: float | None) -> tuple[Array, Array]:
        """Black radiation and k, by place and by part of the spectrum. A narrow band lies between the gas's own."""
        model = self._model
        k = model.k.at(s_m) if model.medium == "grey" else np.zeros(len(s_m))
        if any(model.char.values):
            cloud = char.cloud([model.char_radius], [1.0], temperature_K, model.char_density)
            k = k + cloud.absorption_m2_per_kg * model.char.at(s_m)
        if wavelength_m:
            k = k + soot.absorption_per_m(wavelength_m, model.soot.at(s_m))
            return planck.spectral_exitance(wavelength_m, temperature_K)[:, None], k[:, None]
        source, k = black_W_m2(temperature_K[:, None, None]), k[:, None, None]
        if model.medium == "real-gas":
            pressures = (model.p_co2.at(s_m), model.p_h2o.at(s_m))
            source = source * wsgg.weights(temperature_K, *pressures)[:, :, None]
            k = k + wsgg.absorption_per_m(*pressures)[:, :, None]
        if any(model.soot.values):
            shares = planck.shares(temperature_K)[:, None, ::3]
            source = source * shares / shares.sum(axis=-1, keepdims=True)
            k = k + soot.absorption_per_m(planck.WAVELENGTHS_M[::3], model.soot.at(s_m)[:, None, None])
        return source.reshape(len(s_m), -1), k.reshape(len(s_m), -1)
