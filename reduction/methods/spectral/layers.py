"""Each layer's real-gas emissivity and particle load, by marching the spectral model from the target.

One reading allows one unknown a layer: the particles that, with the gas, carry the radiation on to that reading.
"""

from dataclasses import dataclass

import numpy as np

from ....physics import wsgg
from ....physics.constants import Array
from ....physics.planck import black_W_m2
from ...traverse.calibrated import Columns, Traverse
from ...uncertainty.propagation import Estimates, propagate
from ..grey.layers import Profile, within_layers
from .gas_and_particles import NOSE_EDGES, Mixture, Particles, target_sources
from .uniform_gas import GAS_MODEL_SHARE, Spectral

_CELLS = (np.arange(3) + 0.5) / 3
_USES = ("s_m", "q_W_m2", "temperature_K", "x_co2", "x_h2o", "probe_layer_m")
_STEADY_FACTOR = 0.2
"""If each layer asks for the same multiple of the stated gas within this, the gas alone explains the readings."""


@dataclass(frozen=True)
class SpectralLayers:
    """`path_emissivity` is that of the chosen path filled with the layer's medium."""

    emissivity: Estimates
    path_emissivity: Estimates
    load: Estimates
    gas_factor: float
    outside_model: np.ndarray


def spectral_layers(
    traverse: Traverse, grey: Profile, particles: Particles, fit: Spectral | None, path_m: float
) -> SpectralLayers:
    blind = grey.flags["near-black"]
    march = _March(traverse, particles, fit, blind, path_m)
    factor = fit.gas_factor.value if fit else _common_factor(march, traverse, grey)
    for_particles = traverse.conditions.particles != "none"
    found = propagate(lambda columns: march.solve(columns, factor, for_particles), traverse, _USES, reach=4)
    share = GAS_MODEL_SHARE if fit is None else min(fit.gas_factor.u / fit.gas_factor.value, 1.0)
    # The readings fix emission less absorption, so an error of the model's absorption is one of the emissivity.
    # Thin layers are the model's weak side besides, which the readings take out only in part.
    temperature = grey.values["temperature_K"].value
    outside = (temperature < wsgg.RANGE_K[0]) | (temperature > wsgg.RANGE_K[1])
    cool = np.interp(temperature, (wsgg.RANGE_K[0], 800.0), (3.0, 1.0))  # the term has no step at the range's end
    thin = np.minimum(0.6 * found["gas_share"].value, 0.6)
    relative = share * np.hypot(found["absorbed_share"].value, thin) * np.where(outside, 3.0, cool)
    emissivity, over_path = (found[name].widened(relative * found[name].value) for name in ("emissivity", "over_path"))
    load = found["load"].widened(share * found["gas_as_load"].value)
    sound = (emissivity.u < emissivity.value / 2) & (over_path.value > 0) & np.isfinite(load.u)
    lost = blind | grey.flagged("cold-layer") | ~sound
    return SpectralLayers(emissivity.masked(lost), over_path.masked(lost), load.masked(lost), factor, outside)


def _common_factor(march: "_March", traverse: Traverse, grey: Profile) -> float:
    """The multiple of the stated gas that the hot layers agree on, or 1 if they do not, as with soot."""
    emitted = np.nan_to_num(grey.values["emissivity"].value) * grey.values["temperature_K"].value ** 4
    hot = (emitted > 0.2 * emitted.max()) & ~grey.flagged("cold-layer", "cool-before-hot", "uncertain")
    with np.errstate(all="ignore"):
        factors = march.solve({name: traverse.columns[name][None] for name in _USES}, 1.0, False)["factor"][0, hot]
    if len(factors) < 3 or not (factors > 0).all() or traverse.conditions.particles == "char":
        return 1.0
    middle = float(np.median(factors))
    return middle if np.quantile(np.abs(factors / middle - 1), 0.75) < _STEADY_FACTOR and middle < 3 else 1.0


@dataclass(frozen=True)
class _March:
    traverse: Traverse
    particles: Particles
    fit: Spectral | None
    blind: np.ndarray
    path_m: float

    def solve(self, columns: Columns, factor: float, for_particles: bool) -> dict[str, Array]:
        """Results by variant and layer. Without `for_particles` the unknown is the amount of gas."""
        thickness_m, temperature, p_co2, p_h2o = self._cells(columns)
        gas_emission = black_W_m2(temperature)[..., None] * wsgg.weights(temperature, p_co2, p_h2o)
        gas_k = factor * wsgg.absorption_per_m(p_co2, p_h2o)
        band_weights, band_k = self.particles.bands(temperature)
        q = columns["q_W_m2"] + self._nose_deficit(columns, factor)
        radiation = self._from_target(p_co2[:, 0, 0], p_h2o[:, 0, 0])
        rows = []
        for index, blind in enumerate([False, *self.blind.tolist()]):
            base = gas_k[:, index, :, :, None]
            layer = _Layer(
                gas_emission[:, index, :, :, None] * band_weights[:, index, :, None, :],
                base,
                np.broadcast_to(band_k, (*base.shape[:2], 1, len(band_k))) if for_particles else base,
                thickness_m[:, index, None, None],
            )
            row, radiation = layer.solve(radiation, q[:, index], self.path_m, blind)
            rows.append(row)
        names = ("unknown", "emissivity", "over_path", "absorbed_share", "gas_share", "gas_as_load")
        results = dict(zip(names, np.array(rows[1:]).transpose(1, 2, 0), strict=True))
        unknown = results.pop("unknown")
        return results | {"factor": factor * (1 + unknown), "load": unknown * for_particles}

    def _cells(self, columns: Columns) -> tuple[Array, Array, Array, Array]:
        """Thickness by layer, then T and partial pressures by cell. Layer 0 lies between the target and position 0."""
        conditions = self.traverse.conditions

        def from_target(name: str, first: float | None = None) -> Array:
            column = columns[name]
            return np.concatenate((column[:, :1] if first is None else np.full_like(column[:, :1], first), column), 1)

        s_m = from_target("s_m", min(0.0, self.traverse.s_m[0] - 1e-4))
        if self.fit is None:
            temperature = within_layers(s_m, from_target("temperature_K", conditions.target_temperature_K), _CELLS)
        else:
            solution, places = self.fit.solution, within_layers(s_m, s_m, _CELLS)
            chill = self.fit.gas_K(places) / solution.ray.undisturbed_K(solution.state[None], places.ravel()).reshape(
                places.shape
            )
            gas = columns["temperature_K"].copy()
            gas[:, : solution.ray.stretch.rows[0]] = gas[
                :, solution.ray.stretch.rows[:1]
            ]  # the fit's cold layer stands for these
            temperature = chill * within_layers(s_m, np.concatenate((gas[:, :1], gas), axis=1), _CELLS)
        temperature[:, 1:] += np.reshape(self.traverse.layer_shift_K, (-1, 1))
        p_co2, p_h2o = (within_layers(s_m, from_target(x), _CELLS).clip(0) * conditions.pressure_Pa for x in _USES[3:5])
        return np.diff(s_m), temperature, p_co2, p_h2o

    def _from_target(self, p_co2_Pa: Array, p_h2o_Pa: Array) -> Array:
        temperatures, shares = target_sources(self.traverse.conditions, float(self.traverse.temperature_K.mean()))
        gases = wsgg.weights(temperatures, p_co2_Pa[:, None], p_h2o_Pa[:, None])
        return np.einsum(
            "s,vsi,sb->vib", shares * black_W_m2(temperatures), gases, self.particles.bands(temperatures)[0]
        )

    def _nose_deficit(self, columns: Columns, factor: float) -> Array | float:
        """What each reading lacks because the gas on the probe's nose is cold."""
        conditions = self.traverse.conditions
        if not conditions.probe_layer_m:
            return 0.0
        gas, thickness_m, s_m = (columns[name].reshape(-1, 1, 1) for name in ("temperature_K", "probe_layer_m", "s_m"))
        if self.fit is not None:
            gas = gas * self.fit.gas_K(s_m) / self.fit.temperature_K.value
        p_co2, p_h2o = (columns[name].ravel() * conditions.pressure_Pa for name in _USES[3:5])
        ones = np.ones(len(p_co2))
        mixture = Mixture(p_co2, p_h2o, factor * ones, (self.fit.load.value if self.fit else 0) * ones, self.particles)
        deficit = mixture.nose_deficit(gas, conditions.probe_temperature_K, np.minimum(thickness_m * NOSE_EDGES, s_m))
        return deficit.reshape(columns["s_m"].shape)


@dataclass(frozen=True)
class _Layer:
    """Arrays by variant, cell, grey gas and band. k = base_k + unknown x added_k."""

    emission: Array
    base_k: Array
    added_k: Array
    thickness_m: Array

    def carry(self, radiation: Array | float, unknown: Array, scale: Array | float = 1.0) -> tuple[Array, Array]:
        """The radiation that leaves the layer, and its derivative by the unknown."""
        step_m = self.thickness_m * scale / len(_CELLS)
        depth = (self.base_k + unknown[:, None, None, None] * self.added_k) * step_m[:, None]
        passed, slope = np.exp(-np.maximum(depth, -2.0)), 0.0
        for cell in range(len(_CELLS)):
            source = self.emission[:, cell]
            surplus = (radiation - source) * passed[:, cell]
            radiation, slope = source + surplus, slope * passed[:, cell] - surplus * self.added_k[:, cell] * step_m
        return np.asarray(radiation), np.asarray(slope)

    def solve(self, entering: Array, q: Array, path_m: float, blind: bool) -> tuple[tuple[Array, ...], Array]:
        """The layer's results, and the radiation to go on with."""

        def total(values: Array) -> Array:
            return values.sum(axis=(1, 2))

        none = np.zeros(len(q))
        black, (gas, gas_slope) = self.emission.mean(axis=1).sum(axis=(1, 2)), self.carry(0.0, none)
        unit = total(gas) / total(gas_slope)  # the unknown that would emit about as much as the gas does
        leaving, slope = self.carry(entering, none)
        absorbed = total(entering) + total(gas) - total(leaving)
        leverage = total(gas_slope) / total(slope)
        unknown, limit = none, 5 / self.thickness_m[:, 0, 0]
        for _ in range(0 if blind else 5):
            unknown = np.nan_to_num(unknown + (q - total(leaving)) / total(slope)).clip(-limit / 10, limit)
            leaving, slope = self.carry(entering, unknown)
        solved = np.where(np.abs(total(leaving) - q) <= 1e-5 * np.abs(q) + 1e-3, unknown, np.nan)
        emitted = total(self.carry(0.0, solved)[0])
        over_path = total(self.carry(0.0, solved, path_m / self.thickness_m)[0]) / black
        gas_as_load = np.maximum(total(gas), absorbed) / np.abs(total(slope))
        results = (solved, emitted / black, over_path, absorbed / emitted * leverage, total(gas) / emitted, gas_as_load)
        # A deficit is no negative soot: go on with a spectrum that a gas can have, scaled to the reading.
        onward = self.carry(entering, np.maximum(np.nan_to_num(solved), -0.2 * np.nan_to_num(unit)))[0].clip(0)
        return results, onward * (q / total(onward))[:, None, None]
