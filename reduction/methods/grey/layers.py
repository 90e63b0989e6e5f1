"""Local values: eqs. 4-6 for each layer between neighbouring positions, at the layer's own temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....physics.constants import SIGMA, Array
from ....physics.planck import black_W_m2
from ...traverse.calibrated import Columns, Traverse
from ...uncertainty.propagation import Estimates, propagate

if TYPE_CHECKING:
    from pandas import DataFrame

PAPER_LAYER_M = 0.168
"""The thicker of the two cold layers that the 1968 paper found."""
_NODES = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5])
_WEIGHTS = np.array([5, 8, 5]) / 18  # Gauss and Legendre's three-point rule

FLAGS = {
    "cold-layer": "inside the target's cold layer: not a value of the undisturbed gas",
    "near-target": "within 168 mm of the target, where an unseen cold layer may lower it",
    "near-black": "q is too near sigma T^4 for eq. 6 to say anything",
    "cool-before-hot": "cooler than the radiation that enters it, so it is measured by what it absorbs",
    "steep": "the temperature changes by more than a quarter within it",
    "uncertain": "its uncertainty is more than half its value",
    "negative": "significantly below zero, which no gas can be",
    "no-spectral": "the spectral model cannot determine it",
    "outside-model": "outside the gas model's range of temperature",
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

    def __len__(self) -> int:
        return len(self.s_to_m)

    @property
    def middle_m(self) -> Array:
        return (self.s_from_m + self.s_to_m) / 2

    def flags_of(self, row: int) -> list[str]:
        return [name for name, raised in self.flags.items() if raised[row]]

    def frame(self) -> "DataFrame":
        """The rows as a DataFrame, with a column u_NAME beside each value."""
        from pandas import DataFrame

        columns: dict[str, object] = {"s_from_m": self.s_from_m, "s_to_m": self.s_to_m}
        for name, estimates in self.values.items():
            columns |= {name: estimates.value, f"u_{name}": estimates.u}
        return DataFrame(columns | {"flags": [" ".join(self.flags_of(row)) for row in range(len(self))]})

    def flagged(self, *names: str) -> np.ndarray:
        return np.logical_or.reduce([np.zeros(len(self), bool), *(self.flags[n] for n in names if n in self.flags)])


def within_layers(s_m: Array, values: Array, shares: Array) -> Array:
    """A column at `shares` of the way through each layer (a new last axis), by a cubic that never overshoots."""
    thickness, rise = np.diff(s_m), np.diff(values)
    slope = rise / thickness
    before, after = slope[..., :-1], slope[..., 1:]
    parabola = (before * thickness[..., 1:] + after * thickness[..., :-1]) / (thickness[..., 1:] + thickness[..., :-1])
    limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    slopes = np.concatenate((slope[..., :1], np.clip(parabola, -limit, limit), slope[..., -1:]), axis=-1)
    near, far = ((ends * thickness - rise)[..., None] for ends in (slopes[..., :-1], slopes[..., 1:]))
    return values[..., :-1, None] + shares * (rise[..., None] + (1 - shares) * (near * (1 - shares) - far * shares))


def layer_temperature_K(s_m: Array, temperature_K: Array) -> Array:
    """The fourth root of each layer's mean T^4."""
    return np.sqrt(np.sqrt(np.square(np.square(within_layers(s_m, temperature_K, _NODES))) @ _WEIGHTS))


def eq6_k_per_m(source_W_m2: Array, q_W_m2: Array, s_m: Array) -> Array:
    return np.log((source_W_m2 - q_W_m2[..., :-1]) / (source_W_m2 - q_W_m2[..., 1:])) / np.diff(s_m)


def interpolation_error_K(traverse: Traverse) -> Array:
    """For a temperature known at the positions only: half of what a straight line between them would change."""
    temperature = traverse.temperature_K
    straight = temperature[:-1, None] + _NODES * np.diff(temperature)[:, None]
    return np.abs((straight**4 @ _WEIGHTS) ** 0.25 - layer_temperature_K(traverse.s_m, temperature)) / 2


def cold_flags(s_from_m: Array, boundary_layer_m: float | None) -> dict[str, np.ndarray]:
    if boundary_layer_m is None:
        return {"near-target": s_from_m < PAPER_LAYER_M}
    return {"cold-layer": s_from_m < boundary_layer_m - 2e-4}


def quality_flags(estimates: Estimates) -> dict[str, np.ndarray]:
    return {"uncertain": estimates.u > np.abs(estimates.value) / 2, "negative": estimates.value <= -2 * estimates.u}


def grey_layers(traverse: Traverse, boundary_layer_m: float | None) -> Profile:
    def evaluate(columns: Columns) -> dict[str, Array]:
        s_m = columns["s_m"]
        temperature = layer_temperature_K(s_m, columns["temperature_K"]) + traverse.layer_shift_K
        black = black_W_m2(temperature)
        k, q = eq6_k_per_m(black, columns["q_W_m2"], s_m), columns["q_W_m2"]
        rooms = {"near": black - q[..., :-1], "far": black - q[..., 1:]}
        return {"temperature_K": temperature, "k_per_m": k, "emissivity": -np.expm1(-k * np.diff(s_m)), **rooms}

    found = propagate(evaluate, traverse, ("s_m", "q_W_m2", "temperature_K"), reach=4)
    s_m, temperature = traverse.s_m, found["temperature_K"].value
    near, far, black = found["near"], found["far"], black_W_m2(temperature)
    u_black = 4 * black * interpolation_error_K(traverse) / temperature
    # Within a steep layer the emission is not spread evenly, which a single T^4 mean cannot know.
    u_black = np.hypot(u_black, 0.05 * SIGMA * np.abs(np.diff(traverse.temperature_K**4)))
    near_black = ~np.isfinite(found["k_per_m"].value)
    for room in (near, far):
        near_black |= np.abs(room.value) <= np.maximum(3 * np.hypot(room.u, u_black), 0.005 * black)
    with np.errstate(all="ignore"):
        u_depth = u_black * np.abs(1 / near.value - 1 / far.value)
    k = found["k_per_m"].widened(u_depth / np.diff(s_m)).masked(near_black)
    emissivity = found["emissivity"].widened(u_depth * (1 - found["emissivity"].value)).masked(near_black)
    flags = cold_flags(s_m[:-1], boundary_layer_m) | {
        "near-black": near_black,
        "cool-before-hot": (near.value < 0) & ~near_black,
        "steep": np.abs(np.diff(traverse.temperature_K)) > temperature / 4,
    }
    values = {"temperature_K": found["temperature_K"], "k_per_m": k, "emissivity": emissivity}
    return Profile(s_m[:-1], s_m[1:], values, flags | quality_flags(k))


def whole_paths(traverse: Traverse) -> Profile:
    """q / sigma T^4 at each position: the single reading's emissivity, which the cold layer spoils."""
    emissivity = propagate(
        lambda columns: {"emissivity": columns["q_W_m2"] / (black_W_m2(columns["temperature_K"]))},
        traverse,
        ("q_W_m2", "temperature_K"),
        reach=1,
    )
    return Profile(np.zeros_like(traverse.s_m), traverse.s_m, emissivity, {})
