"""Local values: eqs. 4-6 for each layer between neighbouring positions, at the layer's own temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....physics.constants import Array
from ....physics.planck import black_W_m2
from ...traverse.calibrated import Columns, Traverse
from ...uncertainty.propagation import Estimates, propagate

if TYPE_CHECKING:
    from pandas import DataFrame

PAPER_LAYER_M = 0.168
"""The thicker of the two cold layers that the 1968 paper found."""
_NODES = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5])
_WEIGHTS = np.array([5, 8, 5]) / 18  # Gauss and Legendre's three-point rule
_SAME_PLACE_M = 2e-4
"""A position that reads back this much short of the cold layer's edge still counts as on the edge."""
_UNEVEN_EMISSION = 0.05
"""A layer's emission is not spread evenly, which moves its mean sigma T^4 by about this share of the rise across it."""
_LEAST_ROOM = 0.005
"""Eq. 6 divides by sigma T^4 - q. Within this share of sigma T^4, a kelvin or two would change its sign."""
_STEEP = 0.25
"""Where T changes by more than this share within a layer, its emission changes more than twofold."""

FLAGS = {
    "cold-layer": "inside the target's cold layer: not a value of the undisturbed gas",
    "near-target": "within 168 mm of the target, where an unseen cold layer may lower it",
    "near-black": "q is too near σT⁴ for the layer's own two readings to give a k",
    "cool-before-hot": "cooler than the radiation that enters it, so it is measured by what it absorbs",
    "steep": "the temperature changes by more than a quarter within it",
    "uncertain": "the uncertainty of its k (in two-colour pyrometry, of its soot) is more than half the value",
    "negative": "its k is significantly below zero, as that of no grey gas can be",
    "smoothed": "the readings hardly see it, so its real-gas values rest on the smoothing and the stated gas",
    "no-spectral": "no real gas explains the readings, so it has no real-gas values",
    "outside-model": "outside the gas model's range of temperature or pressure",
    "no-reading": "a reading that it needs is missing, or the readings admit no solution",
}


@dataclass(frozen=True)
class Profile:
    """Results along the ray, a row for each layer from `s_from_m` to `s_to_m`. A whole path starts at 0.

    A value that cannot be determined is NaN, and its row has a flag that says why.
    """

    s_from_m: Array
    s_to_m: Array
    values: Mapping[str, Estimates]
    flags: Mapping[str, np.ndarray]
    resolution_m: Array | None = None
    """The length of ray that each fitted value averages over, where the values come from a fit."""

    def __len__(self) -> int:
        return len(self.s_to_m)

    @property
    def middle_m(self) -> Array:
        return (self.s_from_m + self.s_to_m) / 2

    def flags_of(self, row: int) -> list[str]:
        """The names of the flags that this row carries."""
        return [name for name, raised in self.flags.items() if raised[row]]

    def frame(self) -> "DataFrame":
        """The rows as a DataFrame, with a column u_NAME beside each value."""
        from pandas import DataFrame

        columns: dict[str, object] = {"s_from_m": self.s_from_m, "s_to_m": self.s_to_m}
        for name, estimates in self.values.items():
            columns |= {name: estimates.value, f"u_{name}": estimates.u}
        if self.resolution_m is not None:
            columns["resolution_m"] = self.resolution_m
        return DataFrame(columns | {"flags": [" ".join(self.flags_of(row)) for row in range(len(self))]})

    def flagged(self, *names: str) -> np.ndarray:
        """For each row, whether it carries any of these flags."""
        return np.logical_or.reduce([np.zeros(len(self), bool), *(self.flags[n] for n in names if n in self.flags)])


def within_layers(s_m: Array, values: Array, shares: Array) -> Array:
    """A column at `shares` of the way through each layer (a new last axis), by a cubic that never overshoots."""
    thickness, rise = np.diff(s_m), np.diff(values)
    slopes = _slopes_without_overshoot(thickness, rise / thickness)
    # Hermite's cubic, as the straight line plus a bulge that gives it these slopes at both ends.
    near_excess = (slopes[..., :-1] * thickness - rise)[..., None]
    far_excess = (slopes[..., 1:] * thickness - rise)[..., None]
    bulge = (1 - shares) * (near_excess * (1 - shares) - far_excess * shares)
    return values[..., :-1, None] + shares * (rise[..., None] + bulge)


def _slopes_without_overshoot(thickness: Array, layer_slopes: Array) -> Array:
    """The slope at each position: that of the parabola through its neighbours, within Fritsch and Carlson's limit."""
    before, after = layer_slopes[..., :-1], layer_slopes[..., 1:]
    parabola = (before * thickness[..., 1:] + after * thickness[..., :-1]) / (thickness[..., 1:] + thickness[..., :-1])
    limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    return np.concatenate((layer_slopes[..., :1], np.clip(parabola, -limit, limit), layer_slopes[..., -1:]), axis=-1)


def layer_temperature_K(s_m: Array, temperature_K: Array) -> Array:
    """The fourth root of each layer's mean T^4."""
    return np.sqrt(np.sqrt(np.square(np.square(within_layers(s_m, temperature_K, _NODES))) @ _WEIGHTS))


def eq6_k_per_m(source_W_m2: Array, q_W_m2: Array, s_m: Array) -> Array:
    """Eq. 6 for each layer, whose sigma T^4 is E: k = ln[(E - q_near) / (E - q_far)] / thickness."""
    return np.log((source_W_m2 - q_W_m2[..., :-1]) / (source_W_m2 - q_W_m2[..., 1:])) / np.diff(s_m)


def interpolation_error_K(traverse: Traverse) -> Array:
    """For a temperature known at the positions only: half of what a straight line between them would change."""
    temperature = traverse.temperature_K
    straight = temperature[:-1, None] + _NODES * np.diff(temperature)[:, None]
    return np.abs((straight**4 @ _WEIGHTS) ** 0.25 - layer_temperature_K(traverse.s_m, temperature)) / 2


def cold_flags(s_from_m: Array, boundary_layer_m: float | None) -> dict[str, np.ndarray]:
    """The layers that start inside the target's cold layer, or that may do so if its thickness is not known."""
    if boundary_layer_m is None:
        return {"near-target": s_from_m < PAPER_LAYER_M}
    return {"cold-layer": s_from_m < boundary_layer_m - _SAME_PLACE_M}


def quality_flags(estimates: Estimates) -> dict[str, np.ndarray]:
    """The values that their uncertainty swamps, and those that lie two uncertainties below zero."""
    return {"uncertain": estimates.u > np.abs(estimates.value) / 2, "negative": estimates.value <= -2 * estimates.u}


def grey_layers(traverse: Traverse, boundary_layer_m: float | None) -> Profile:
    """Each layer's temperature_K, its k_per_m by eq. 6 and its emissivity by eq. 5, with their flags."""
    found = _propagated(traverse)
    s_m, temperature = traverse.s_m, found["temperature_K"].value
    near_room, far_room, black = found["near_room"], found["far_room"], black_W_m2(temperature)
    u_black = _unseen_emission_W_m2(traverse, temperature)
    near_black = ~np.isfinite(found["k_per_m"].value)
    near_black |= _too_little(near_room, black, u_black) | _too_little(far_room, black, u_black)
    with np.errstate(all="ignore"):
        u_depth = u_black * np.abs(1 / near_room.value - 1 / far_room.value)  # eq. 6, differentiated by sigma T^4
    k = found["k_per_m"].widened(u_depth / np.diff(s_m)).masked(near_black)
    emissivity = found["emissivity"].widened(u_depth * (1 - found["emissivity"].value)).masked(near_black)
    flags = cold_flags(s_m[:-1], boundary_layer_m) | {
        "near-black": near_black,
        "cool-before-hot": (near_room.value < 0) & ~near_black,
        "steep": np.abs(np.diff(traverse.temperature_K)) > _STEEP * temperature,
    }
    values = {"temperature_K": found["temperature_K"], "k_per_m": k, "emissivity": emissivity}
    return Profile(s_m[:-1], s_m[1:], values, flags | quality_flags(k))


def _propagated(traverse: Traverse) -> dict[str, Estimates]:
    """Eqs. 5 and 6 with the readings' errors, and the room sigma T^4 - q that is left at each end of a layer."""

    def evaluate(columns: Columns) -> dict[str, Array]:
        s_m, q = columns["s_m"], columns["q_W_m2"]
        temperature = layer_temperature_K(s_m, columns["temperature_K"]) + traverse.layer_shift_K
        black = black_W_m2(temperature)
        k = eq6_k_per_m(black, q, s_m)
        rooms = {"near_room": black - q[..., :-1], "far_room": black - q[..., 1:]}
        return {"temperature_K": temperature, "k_per_m": k, "emissivity": -np.expm1(-k * np.diff(s_m)), **rooms}

    return propagate(evaluate, traverse, ("s_m", "q_W_m2", "temperature_K"), reach=4)


def _unseen_emission_W_m2(traverse: Traverse, layer_K: Array) -> Array:
    """The uncertainty of each layer's sigma T^4 that comes from knowing T at its two ends only."""
    interpolation = 4 * black_W_m2(layer_K) * interpolation_error_K(traverse) / layer_K
    return np.hypot(interpolation, _UNEVEN_EMISSION * np.abs(np.diff(black_W_m2(traverse.temperature_K))))


def _too_little(room_W_m2: Estimates, black: Array, u_black: Array) -> np.ndarray:
    """Where sigma T^4 - q cannot be told from zero."""
    return np.abs(room_W_m2.value) <= np.maximum(3 * np.hypot(room_W_m2.u, u_black), _LEAST_ROOM * black)


def whole_paths(traverse: Traverse) -> Profile:
    """q / sigma T^4 at each position: the single reading's emissivity, which the cold layer spoils."""
    emissivity = propagate(
        lambda columns: {"emissivity": columns["q_W_m2"] / black_W_m2(columns["temperature_K"])},
        traverse,
        ("q_W_m2", "temperature_K"),
        reach=1,
    )
    return Profile(np.zeros_like(traverse.s_m), traverse.s_m, emissivity, {})
