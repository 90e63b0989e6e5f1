"""The readings that one medium gives when it fills the furnace, behind the target's cold layer and the probe's losses.

A state is a row of numbers: the UNKNOWNS, and then the ray's `inputs`. Arrays of states have a row for each variant.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....physics import ray
from ....physics.constants import Array, Values
from ....physics.gas_model import Composition, GasModel
from ....physics.planck import black_W_m2
from ....runfile.conditions import Conditions
from .cold_layer import SHAPE_NAMES, ColdLayer
from .probe_ray import Medium, StatedProbe, readings_W_m2, target_W_m2
from .stretch import GASES, UndisturbedStretch

UNKNOWNS = ("log_factor", "load", "balance", "background", "log_half_way", *SHAPE_NAMES)
"""ln of the factor on the gas; the particles' load; how far the gas leans from H2O alone (-1) to CO2 alone (1); what
the target sends beyond the stated, as a share of the gas's sigma T^4; and the cold layer."""
LOG_FACTOR, LOAD, BALANCE, BACKGROUND, LOG_HALF_WAY = range(5)
SHAPE = slice(5, len(UNKNOWNS))
_MOST_RAYS = 32
"""A longer traverse is computed at this many positions, with a spline between them."""
_RAYS_AT_ONCE = 40
"""Keeps the arrays within the processor's cache."""


@dataclass(frozen=True)
class UniformRay:
    """`per_load` is the particles' absorption in each band for a load of 1, in 1/m.

    `inputs` are the stated values that a state may vary: temperature_K and the mole fractions as means over the
    stretch, tilt_K as the temperature's further rise across it, background_K as the temperature that gives the
    background its spectrum, and the probe's columns.
    """

    model: GasModel
    conditions: Conditions
    stretch: UndisturbedStretch
    s_m: Array
    per_load: Array
    inputs: Mapping[str, float]
    probe: StatedProbe | None = None
    """Another probe than the stated one."""

    def state(self, unknowns: Array) -> Array:
        """These unknowns, followed by the inputs as stated."""
        return np.append(unknowns, list(self.inputs.values()))

    def readings_W_m2(self, states: Array) -> Array:
        """q at the traverse's positions, a row for each state."""
        nodes_m, spline = self._nodes
        at_once = max(_RAYS_AT_ONCE // len(nodes_m), 1)
        q = np.vstack([self.at_W_m2(states[row : row + at_once], nodes_m) for row in range(0, len(states), at_once)])
        return q if spline is None else q @ spline.T

    def at_W_m2(self, states: Array, s_m: Array) -> Array:
        """q at any positions, a row for each state."""
        inputs, layer = self._inputs(states), cold_layer(states)
        load = states[:, LOAD, None, None, None]

        def medium_at(places_m: Array) -> Medium:
            gas = self._gas([self._along(name, inputs, places_m) for name in GASES], states[:, None, None])
            return Medium(self._temperature_K(inputs, layer, places_m), gas, load * self.per_load)

        probe = self.probe or StatedProbe.of(self.conditions, inputs)
        behind = self._behind_W_m2(states, inputs)
        return readings_W_m2(self.model, probe, s_m.clip(0.0), medium_at, layer.edges_m, behind[:, None])

    def temperature_K(self, state: Array, s_m: Array) -> Array:
        """The gas's temperature at distances from the target, with the cold layer."""
        return self._temperature_K(self._inputs(state[None]), cold_layer(state[None]), s_m[None, None])[0, 0]

    def undisturbed_K(self, states: Array, s_m: Array) -> Array:
        """The temperature without the cold layer: a row for each state, a column for each distance."""
        return self._undisturbed_K(self._inputs(states), s_m[None, None])[:, 0]

    def emissivity(self, states: Array, path_m: Array) -> Array:
        """Of the undisturbed medium at its mean temperature: a row for each state, a column for each path."""
        inputs = {name: values[:, None] for name, values in self._inputs(states).items()}
        gas = self._gas([inputs[name] for name in GASES], states[:, None])
        particles = states[:, LOAD, None, None] * self.per_load
        return ray.emissivity(self.model, inputs["temperature_K"], gas, path_m[None], particles)

    def _inputs(self, states: Array) -> dict[str, Array]:
        return dict(zip(self.inputs, states[:, len(UNKNOWNS) :].T, strict=True))

    def _along(self, name: str, inputs: Mapping[str, Array], s_m: Array) -> Array:
        """A listed column at these places, shifted to each variant's mean."""
        return self.stretch.departure(name, s_m) + inputs[name][:, None, None]

    def _temperature_K(self, inputs: Mapping[str, Array], layer: ColdLayer, s_m: Array) -> Array:
        wall_K = self.conditions.target_temperature_K
        return wall_K + (self._undisturbed_K(inputs, s_m) - wall_K) * layer.recovered(s_m)

    def _undisturbed_K(self, inputs: Mapping[str, Array], s_m: Array) -> Array:
        tilt_K = inputs["tilt_K"][:, None, None] * self.stretch.from_middle(s_m)
        return self._along("temperature_K", inputs, s_m) + tilt_K

    def _gas(self, fractions: list[Array], states: Array) -> Composition:
        """The balance enters squared, since a gas radiates about as the root of its amount."""
        factor, balance = np.exp(states[..., LOG_FACTOR]), states[..., BALANCE]
        x_co2, x_h2o, x_co = (factor * np.maximum(fraction, 0.0) for fraction in fractions)
        return Composition(x_co2 * (1 + balance) ** 2, x_h2o * (1 - balance) ** 2, x_co, self.conditions.pressure_Pa)

    def _behind_W_m2(self, states: Array, inputs: Mapping[str, Array]) -> Array:
        gas_K = self.inputs["temperature_K"]
        gas = Composition(self.inputs["x_co2"], self.inputs["x_h2o"])
        background = (
            states[:, BACKGROUND, None] * black_W_m2(gas_K) * self.model.black_shares(inputs["background_K"], gas)
        )
        return target_W_m2(self.model, self.conditions, gas, gas_K) + background

    @cached_property
    def _nodes(self) -> tuple[Array, Array | None]:
        """Where q is computed, and the matrix that takes it from there to the traverse's positions."""
        if len(self.s_m) <= _MOST_RAYS:
            return self.s_m, None
        from scipy.interpolate import CubicSpline

        nodes_m = self.s_m[0] + np.ptp(self.s_m) * np.linspace(0, 1, _MOST_RAYS) ** 2
        return nodes_m, np.asarray(CubicSpline(nodes_m, np.eye(_MOST_RAYS))(self.s_m))


def cold_layer(states: Array) -> ColdLayer:
    """The target's cold layer in each state."""
    return ColdLayer(np.exp(states[:, LOG_HALF_WAY]), states[:, SHAPE])


class NoGas:
    """A `GasModel` of one clear band. With particles in it, it is a grey medium, and quick."""

    name = "grey"
    title = "Grey medium"
    short_m, long_m = np.array([1e-7]), np.array([1e-3])

    def black_shares(self, temperature_K: Values, gas: Composition) -> Array:
        return np.ones((*np.shape(temperature_K), 1))

    def path_terms(self, temperature_K: Values, gas: Composition, length_m: Values) -> Array:
        return np.zeros((*np.broadcast(temperature_K, length_m).shape, 1))

    def transmissivity(self, terms: Array) -> Array:
        return np.ones_like(terms)

    def in_range(self, temperature_K: Values, gas: Composition, path_m: Values) -> np.ndarray:
        return np.ones(np.broadcast(temperature_K, path_m).shape, bool)
