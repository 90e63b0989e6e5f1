"""What arrives at the probe: the transfer equation, integrated along the ray from each position."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...physics.constants import Array
from .radiating_gas import Cells, RadiatingGas, radiating_gas
from .settings import Simulation

View = Literal["cold", "hot", "mirror", "hot-alone", "zero", "black-body"]
_TABLE_ROWS = 3000
_RAY_SPACING_M, _RAY_GROWTH = 0.005, 1.08
"""Rays start this far apart where the gas changes along S, and ever farther apart beyond. A spline joins them."""
_MOST_EVEN_RAYS = 300
_SHORT_RAYS_M = np.geomspace(1e-4, 0.02, 16)
"""Thin paths need rays of their own: the strong bands saturate within millimetres."""
_RAYS_AT_ONCE = 16
_KEPT_CURVES = 64
_known_curves: dict[tuple[object, ...], Array] = {}
"""Rehearsals run one furnace many times over, with other noise."""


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
        self.s_m = np.linspace(0.0, longest_m, _TABLE_ROWS + 1)

    def along(self, values: Array) -> Callable[[float], float]:
        """Values at `s_m` as a function of S that is quick for single numbers."""
        table, per_m = [*values.tolist(), float(values[-1])], _TABLE_ROWS / float(self.s_m[-1])

        def at(s_m: float) -> float:
            place = min(s_m * per_m, _TABLE_ROWS) if s_m > 0 else 0.0
            row = int(place)
            return table[row] + (place - row) * (table[row + 1] - table[row])

        return at

    def arriving(self, sight: Sight, wavelength_m: float | None = None, warming_K: float = 0.0) -> Array:
        """What the calibrated probe reads at each of `s_m`: pi x the radiance, in W/m2 or at one wavelength in W/m3.

        `warming_K` is added to the gas's temperature all along the ray.
        """
        furnace = tuple(value for name, value in self._model if name not in ("seed", "offset", "faults", "steps"))
        key = (repr(furnace), self.s_m[-1], sight, wavelength_m, warming_K)
        if (curve := _known_curves.get(key)) is None:
            if len(_known_curves) >= _KEPT_CURVES:
                _known_curves.clear()
            curve = _known_curves[key] = self._curve(radiating_gas(self._model, wavelength_m), sight, warming_K)
        return curve.copy()

    def _curve(self, medium: RadiatingGas, sight: Sight, warming_K: float) -> Array:
        if sight.view in ("hot-alone", "black-body"):
            return np.full(len(self.s_m), medium.reading_of_black(sight.temperature_K))
        from scipy.interpolate import CubicSpline

        starts_m = self._ray_starts_m()
        batches = np.array_split(starts_m, len(starts_m) // _RAYS_AT_ONCE + 1)
        readings = [self._read(medium, sight, self._cells(medium, batch, warming_K)) for batch in batches]
        return np.asarray(CubicSpline(starts_m, np.concatenate(readings))(self.s_m))

    def _ray_starts_m(self) -> Array:
        model, longest_m = self._model, float(self.s_m[-1])
        uneven_m = max(model.cold_layer, *model.corners_m) + max(model.probe_cold_layer, model.purge_length)
        even_m = min(uneven_m + 10 * _RAY_SPACING_M, longest_m)
        even = np.linspace(0.0, even_m, min(round(even_m / _RAY_SPACING_M), _MOST_EVEN_RAYS) + 1)
        growing = np.geomspace(even_m, longest_m, int(np.log(longest_m / even_m) / np.log(_RAY_GROWTH)) + 2)
        return np.unique(np.concatenate((even, growing, _SHORT_RAYS_M)).round(7))

    def _cells(self, medium: RadiatingGas, probe_s_m: Array, warming_K: float) -> Cells:
        """The gas before a probe at each of these positions, by ray and then by cell, the nearest first."""
        model, probe_s_m = self._model, probe_s_m[:, None]
        nose_m, shares = max(model.probe_cold_layer, model.purge_length), np.linspace(0.0, 1.0, medium.cells + 1)
        edges_m = (
            probe_s_m * shares**1.5,  # finest near the probe, where an opaque gas is seen
            probe_s_m - model.cold_layer * shares[::2],
            probe_s_m - np.array(model.corners_m),
            0 * probe_s_m + (nose_m * shares[::4] if nose_m else 0.0),
        )
        from_probe_m = np.sort(np.clip(np.hstack(edges_m), 0.0, probe_s_m))
        middles_m = (from_probe_m[:, 1:] + from_probe_m[:, :-1]) / 2
        s_m = probe_s_m - middles_m
        target_K, body_K = model.target_temperature, model.body_temperature
        gas_K = target_K + (model.temperature.at(s_m) + warming_K - target_K) * _recovered(s_m, model.cold_layer)
        gas_K = body_K + (gas_K - body_K) * _recovered(middles_m, nose_m)
        return Cells(s_m, np.diff(from_probe_m), gas_K, _recovered(middles_m, model.purge_length))

    def _read(self, medium: RadiatingGas, sight: Sight, cells: Cells) -> Array:
        """Each cell adds its black radiation times the share that it takes out of the ray; the target adds the rest."""
        model, count = self._model, cells.s_m.shape[1]
        if sight.view == "mirror":  # the ray goes on, back through the same gas, and ends on the probe
            cells = Cells(*(np.hstack((column, column[:, ::-1])) for column in cells))
        passed = medium.transmissivity(cells)
        from_cells = medium.black(cells.temperature_K, cells.s_m) * (passed[:, :-1] - passed[:, 1:])
        from_gas, to_target = from_cells[:, :count].sum(axis=1), passed[:, count]
        from_target = medium.black_wall(sight.temperature_K if sight.view == "hot" else model.target_temperature)
        reflectance, reflected = 0.0, 0.0
        if sight.view == "cold":
            reflectance = model.target_reflectance
            reflected = medium.black_wall(model.surroundings_temperature) * to_target
        elif sight.view == "mirror":
            reflectance = sight.reflectance
            reflected = from_cells[:, count:].sum(axis=1) + medium.black_wall(model.body_temperature) * passed[:, -1]
        return medium.reading(from_gas + (1 - reflectance) * from_target * to_target + reflectance * reflected)
