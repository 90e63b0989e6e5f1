"""Eq. 3 of the 1968 paper: one layer's emissivity in any medium, given the layer's a/eps."""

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
        ratio = a_over_epsilon(spectral.solution, s_m[near], s_m[far] - s_m[near], through_probe=True)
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


def _applies(result: "Result") -> bool:
    return bool(result.layer_method and (result.spectral or result.traverse.conditions.a_over_epsilon))


def _run(result: "Result") -> "Result":
    assert result.layer_method is not None
    near = int(result.layer_method.rows[0])
    return result.adding(eq3=eq3(result.traverse, near, result.settings.path_m, result.spectral))


def _headline(result: "Result") -> Headline | None:
    if not (found := result.eq3):
        return None
    title = f"One layer, {mm(found.s_from_m)} to {mm(found.s_to_m)} mm (eq. 3)"
    remark = f"a/ε {'stated' if found.stated else 'fitted'}: {found.a_over_epsilon:.2f}"
    return Headline(title, "emissivity by eq. 3", found.emissivity, found.s_to_m - found.s_from_m, remark=remark)


EQ3 = Method(
    "eq3", "result by eq. 3", _applies, _run, _headline, lambda result: {"eq3": result.eq3 and vars(result.eq3)}
)
