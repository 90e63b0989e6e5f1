"""Eq. 3 of the 1968 paper: one layer's emissivity in any medium, given the layer's a/eps."""

from dataclasses import dataclass

import numpy as np

from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import Linear, chain
from .grey.layer_method import Undetermined, column_mean
from .spectral.uniform_gas import GAS_MODEL_SHARE, Spectral


@dataclass(frozen=True)
class Eq3:
    """For the layer between two positions, whose distance is the nearest there is to the chosen path."""

    emissivity: Measurement
    a_over_epsilon: float
    stated: bool
    s_from_m: float
    s_to_m: float


def eq3(traverse: Traverse, near: int, path_m: float, spectral: Spectral | None) -> Eq3:
    """From the position `near` onwards, with the stated a/eps or else the fit's."""
    s_m, stated = traverse.s_m, traverse.conditions.a_over_epsilon
    far = near + 1 + int(np.abs(s_m[near + 1 :] - s_m[near] - path_m).argmin())
    ratio = Linear(stated or 1.0)
    if stated is None and spectral is not None:
        solution = spectral.solution
        fitted = solution.linear(solution.a_over_epsilon(s_m[near], s_m[far] - s_m[near], nose=True))
        ratio = Linear(fitted.value, fitted.gradient, {"a/eps": GAS_MODEL_SHARE * (fitted.value - 1)})
    temperature = column_mean(traverse, "temperature_K", np.arange(near, far + 1))
    first, second = (column_mean(traverse, "q_W_m2", np.array([row])) for row in (near, far))
    black = black_W_m2(temperature.value)
    room = black - ratio.value * first.value
    if room <= 0.05 * black:
        raise Undetermined(f"with a/eps = {ratio.value:.3g} its denominator, 1 - eps1 a/eps, is not clearly positive")
    value = (second.value - first.value) / room
    emissivity = chain(
        value,
        (1 / room, second),
        ((value * ratio.value - 1) / room, first),
        (value * first.value / room, ratio),
        (-4 * value * black / temperature.value / room, temperature),
    )
    return Eq3(emissivity.measure(traverse), ratio.value, stated is not None, float(s_m[near]), float(s_m[far]))
