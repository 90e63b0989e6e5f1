"""Eq. 3 of the 1968 paper: one layer's emissivity in any medium, given the layer's a/eps."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ..method import Headline, Method, Undetermined
from ..text_tables import mm
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import Linear, chain
from .grey.layer_method import column_mean
from .spectral.uniform_gas import Spectral, a_over_epsilon

if TYPE_CHECKING:
    from ..result import Result


_LEAST_DENOMINATOR = 0.05
"""Nearer to zero than this, eq. 3 magnifies every error twentyfold."""
_POWER_DOUBT = 0.15
"""Of the power of the path as which the optical depth grows."""


@dataclass(frozen=True)
class Eq3:
    """For the layer between two positions, whose distance is the nearest there is to the chosen path."""

    emissivity: Measurement
    a_over_epsilon: float
    stated: bool
    s_from_m: float
    s_to_m: float
    path_emissivity: Measurement
    """Converted from the layer's thickness to the chosen path."""


def eq3(traverse: Traverse, near: int, path_m: float, spectral: Spectral | None) -> Eq3:
    """From the position `near` onwards, with the stated a/eps or else the fit's."""
    s_m, stated = traverse.s_m, traverse.conditions.a_over_epsilon
    far = near + 1 + int(np.abs(s_m[near + 1 :] - s_m[near] - path_m).argmin())
    ratio = Linear(stated or 1.0)
    if stated is None and spectral is not None:
        ratio = a_over_epsilon(spectral.solution, s_m[near], s_m[far] - s_m[near], through_probe=True)
    temperature = column_mean(traverse, "temperature_K", np.arange(near, far + 1))
    first, second = (column_mean(traverse, "q_W_m2", np.array([row])) for row in (near, far))
    black = black_W_m2(temperature.value)
    room = black - ratio.value * first.value
    if room <= _LEAST_DENOMINATOR * black:
        raise Undetermined(f"with a/ε = {ratio.value:.3g} the layer would absorb all that enters it; check that ratio")
    value = (second.value - first.value) / room
    emissivity = chain(
        value,
        (1 / room, second),
        ((value * ratio.value - 1) / room, first),
        (value * first.value / room, ratio),
        (-4 * value * black / temperature.value / room, temperature),
    )
    over_path = _stretched(emissivity, path_m / (s_m[far] - s_m[near]), ratio.value).measure(traverse)
    ends_m = float(s_m[near]), float(s_m[far])
    return Eq3(emissivity.measure(traverse), ratio.value, stated is not None, *ends_m, over_path)


def _stretched(emissivity: Linear, times: float, a_over_epsilon: float) -> Linear:
    """For a path so many times as long. Depth grows as the path in a grey gas, and as its root in strong bands."""
    if not 0 < emissivity.value < 1:
        raise Undetermined(f"it gives {emissivity.value:.3g}, which is no emissivity; check the readings and a/ε")
    gain = times ** (0.5 + 0.5 / max(a_over_epsilon, 1.0))
    passed = (1 - emissivity.value) ** gain
    doubt = Linear(0.0, terms={"conversion to the chosen path": _POWER_DOUBT * math.log(times)})
    return chain(1 - passed, (gain * passed / (1 - emissivity.value), emissivity), (-passed * math.log(passed), doubt))


def _applies(result: "Result") -> bool:
    return bool(result.layer_method and (result.spectral or result.traverse.conditions.a_over_epsilon))


def _run(result: "Result") -> "Result":
    assert result.layer_method is not None
    rows, s_m = result.layer_method.rows, result.traverse.s_m
    beyond = np.searchsorted(s_m[rows], (result.boundary_layer_m or 0.0) - 2e-4)
    near = int(rows[min(beyond, len(rows) - 2)])
    try:
        return result.adding(eq3=eq3(result.traverse, near, result.settings.path_m, result.spectral))
    except Undetermined:
        if result.traverse.conditions.a_over_epsilon:
            raise
        return result  # with the fit's own ratio it would only have echoed the fit


def _headline(result: "Result") -> Headline | None:
    if not (found := result.eq3):
        return None
    title = f"Single-layer equation, from {mm(found.s_from_m)} to {mm(found.s_to_m)} mm"
    remark = f"a/ε {'stated' if found.stated else 'fitted'}: {found.a_over_epsilon:.2f}"
    temperature_K = result.layer_method.temperature_K if result.layer_method else None
    return Headline(title, "emissivity by eq. 3", found.path_emissivity, result.settings.path_m, temperature_K, remark)


EQ3 = Method(
    "eq3",
    "result by the single-layer equation",
    _applies,
    _run,
    _headline,
    lambda result: {"eq3": result.eq3 and vars(result.eq3)},
)
