"""The readings that a uniform real gas gives between two cold layers, and their least-squares fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ....physics.constants import Array
from ....physics.planck import black_W_m2
from ....runfile.conditions import Conditions
from .gas_and_particles import NOSE_EDGES, Mixture, Particles, cold_layer_shape, target_sources

# A state is the fitted unknowns followed by the stated inputs. Arrays of states have variants along the first axis.
LOG_FACTOR, LOAD, LOG_THICKNESS, LOG_SHAPE, TEMPERATURE, X_CO2, X_H2O, PROBE_LAYER = range(8)
UNKNOWNS = 4
STEPS = np.array([1e-5, 1e-5, 1e-5, 1e-5, 1e-2, 1e-7, 1e-7, 1e-6])
_EDGES = np.linspace(0.0, 1.0, 21)
_CELLS_AT_ONCE = 200_000
# Weak priors on the logarithms of the gas factor and the layer's shape: they act only where the readings are silent.
_PRIORS = np.array([[1 / 1.5, 0, 0, 0], [0, 0, 0, 1 / 0.7]])


@dataclass(frozen=True)
class Model:
    conditions: Conditions
    particles: Particles

    def mixture(self, states: Array) -> Mixture:
        p_co2, p_h2o = (states[:, column].clip(0) * self.conditions.pressure_Pa for column in (X_CO2, X_H2O))
        load = states[:, LOAD] * (self.conditions.particles != "none")
        return Mixture(p_co2, p_h2o, np.exp(states[:, LOG_FACTOR]), load, self.particles)

    def gas_K(self, states: Array, s_m: Array) -> Array:
        """The temperature at distances from the target; `s_m` has three axes."""
        gas, thickness, shape = (states[:, column, None, None] for column in (TEMPERATURE, LOG_THICKNESS, LOG_SHAPE))
        wall = self.conditions.target_temperature_K
        return wall + (gas - wall) * cold_layer_shape(s_m / np.exp(thickness), np.exp(shape))

    def readings(self, states: Array, s_m: Array, *, nose: bool = True) -> Array:
        """q for each state (rows) at the positions, which may differ from row to row."""
        s_m = np.broadcast_to(s_m, (len(states), s_m.shape[-1]))
        rows = max(_CELLS_AT_ONCE // (s_m.shape[1] * len(_EDGES)), 1)
        parts = range(0, len(states), rows)
        return np.concatenate([self._readings(states[i : i + rows], s_m[i : i + rows, :, None], nose) for i in parts])

    def _readings(self, states: Array, s_m: Array, nose: bool) -> Array:
        mixture = self.mixture(states)
        starts = np.exp(states[:, LOG_THICKNESS, None, None]) * _EDGES
        middles = np.concatenate(((starts[..., 1:] + starts[..., :-1]) / 2, starts[..., -1:]), axis=-1)
        far = np.maximum(s_m - starts, 0.0)
        near = np.concatenate((far[..., 1:], np.zeros_like(s_m)), axis=-1)
        q = mixture.emission(self.gas_K(states, middles), near, far).sum(axis=-1)
        temperatures, shares = target_sources(self.conditions, float(states[0, TEMPERATURE]))
        q += mixture.emission(temperatures[None, None], s_m) @ shares
        if nose and states[:, PROBE_LAYER].any():
            edges = np.minimum(states[:, PROBE_LAYER, None, None].clip(0) * NOSE_EDGES, s_m)
            undisturbed = self.gas_K(states, s_m - (edges[..., :-1] + edges[..., 1:]) / 2)
            q -= mixture.nose_deficit(undisturbed, self.conditions.probe_temperature_K, edges)
        return q

    def emissivity(self, states: Array, path_m: Array) -> Array:
        """Of the undisturbed gas: a row for each state, a column for each path."""
        temperature, far = states[:, TEMPERATURE, None, None], path_m[None, :, None]
        return (self.mixture(states).emission(temperature, 0 * far, far) / black_W_m2(temperature))[..., 0]


def varied(state: Array, count: int = len(STEPS)) -> Array:
    """The state, and then one variant for each of its first `count` entries."""
    return np.vstack((state, state + np.diag(STEPS)[:count]))


def derivatives(values: Array) -> Array:
    """From a function's values at `varied` states: a row of derivatives for each of its outputs."""
    return (values[1:] - values[0]).T / STEPS[: len(values) - 1]


def fit(model: Model, start: Array, s_m: Array, q_W_m2: Array, noise: Array) -> Array:
    """The state whose unknowns fit the readings best."""

    def state(unknowns: Array) -> Array:
        return np.concatenate((unknowns, start[UNKNOWNS:]))

    def residuals(unknowns: Array) -> Array:
        return np.append((model.readings(state(unknowns)[None], s_m)[0] - q_W_m2) / noise, _PRIORS @ unknowns)

    def jacobian(unknowns: Array) -> Array:
        return np.vstack(
            (derivatives(model.readings(varied(state(unknowns), UNKNOWNS), s_m)) / noise[:, None], _PRIORS)
        )

    low, high = bounds(s_m)
    options: dict[str, Any] = {"jac": jacobian, "bounds": (low, high), "ftol": 1e-5, "xtol": 1e-6, "max_nfev": 60}
    return state(least_squares(residuals, np.clip(start[:UNKNOWNS], low + 1e-3, high - 1e-3), **options).x)


def bounds(s_m: Array) -> tuple[Array, Array]:
    longest_m = float(s_m[-1])
    return np.array([-9, -0.5 / longest_m, np.log(1e-4), -3]), np.array([4, 50 / longest_m, np.log(2 * longest_m), 3])


def gain(by_unknowns: Array, noise: Array) -> tuple[Array, Array]:
    """How the unknowns move with each reading, and with each prior's own standard error."""
    design = np.vstack((by_unknowns / noise[:, None], _PRIORS))
    inverse = np.asarray(np.linalg.pinv(design, rcond=1e-9), float)
    return inverse[:, : len(noise)] / noise, inverse[:, len(noise) :]


def prior_misfit(states: Array) -> Array:
    return states[:, :UNKNOWNS] @ _PRIORS.T
