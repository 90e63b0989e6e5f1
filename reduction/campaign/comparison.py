"""Whether runs differ by more than their uncertainties, as the 1968 paper asks of its two targets."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...physics.measurement import Measurement
from ..result import Result
from ..traverse.assemble import GAIN, OFFSET, THERMOCOUPLE

_OF_THE_RIG = (
    GAIN,
    OFFSET,
    THERMOCOUPLE,
    "radiometer body",
    "spectral model",
    "model of the probe",
    "window",
    "air path",
    "purge length",
    "probe's cold layer",
    "calibration temperature",
)
"""Sources of error that two runs on one rig share."""
_SAME_POSITION_M = 5e-4


@dataclass(frozen=True)
class Difference:
    """Second less first. Significant is beyond two uncertainties, and None where none is known.

    `u_same_rig` holds if both runs used the same radiometer, calibration and thermocouple, whose errors then cancel.
    """

    first: int
    second: int
    quantity: str
    difference: Measurement
    significant: bool | None
    u_same_rig: float
    significant_same_rig: bool | None


@dataclass(frozen=True)
class ReadingsTest:
    """The chance that scatter alone makes q differ this much at the positions that two runs share."""

    first: int
    second: int
    positions: int
    largest_at_m: float
    probability: float
    significant: bool


def differences(results: Sequence[Result]) -> Iterator[Difference]:
    for (i, first), (j, second) in itertools.combinations(enumerate(results), 2):
        if first.layer_method and second.layer_method:
            yield _difference(i, j, "k_per_m", first.layer_method.k_per_m, second.layer_method.k_per_m)
        if first.emissivity and second.emissivity and first.settings.path_m == second.settings.path_m:
            yield _difference(i, j, "emissivity", first.emissivity, second.emissivity)


def _difference(i: int, j: int, quantity: str, first: Measurement, second: Measurement) -> Difference:
    one, other = dict(first.budget), dict(second.budget)
    shared = sum(one[name] * other[name] for name in _OF_THE_RIG if name in one and name in other)
    value, u = second.value - first.value, math.hypot(first.u, second.u)
    u_same_rig = math.sqrt(max(u**2 - 2 * shared, 0.0))
    verdicts = [abs(value) > 2 * size if size else None for size in (u, u_same_rig)]
    return Difference(i, j, quantity, Measurement(value, u), verdicts[0], u_same_rig, verdicts[1])


def readings_tests(results: Sequence[Result]) -> Iterator[ReadingsTest]:
    """A chi-square test, which also serves for flames that have no single k."""
    for (i, first), (j, second) in itertools.combinations(enumerate(r.traverse for r in results), 2):
        nearest = np.interp(first.s_m, second.s_m, np.arange(len(second.s_m))).round().astype(int)
        gap_m = second.s_m[nearest] - first.s_m
        slope = np.gradient(first.q_W_m2, first.s_m) if len(first.s_m) > 1 else np.zeros(1)
        u_q = np.hypot(first.scatter("q_W_m2"), second.scatter("q_W_m2")[nearest])
        (rows,) = np.nonzero((np.abs(gap_m) < _SAME_POSITION_M) & (u_q > 0))
        if len(rows):
            u = np.hypot(u_q, slope * np.hypot(first.scatter("s_m"), second.scatter("s_m")[nearest]))[rows]
            scaled = (second.q_W_m2[nearest] - slope * gap_m - first.q_W_m2)[rows] / u
            probability = float(chdtrc(len(rows), scaled @ scaled))
            largest_m = float(first.s_m[rows[np.abs(scaled).argmax()]])
            yield ReadingsTest(i, j, len(rows), largest_m, probability, probability < 0.01)
