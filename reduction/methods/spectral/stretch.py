"""The undisturbed gas as the traverse lists it: its mean, and how it departs from that along the ray."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....physics.constants import Array
from ....physics.gas_model import Composition
from ...method import Undetermined
from ...traverse.calibrated import Traverse
from ...uncertainty.propagation import Linear
from ..grey.layer_method import uniform_stretch

GASES = ("x_co2", "x_h2o", "x_co")
TYPICAL_GAS = {"x_co2": 0.08, "x_h2o": 0.14}
"""Between the products of natural gas and of oil, with some excess air. It stands in where no composition is stated."""
ONE_GAS_WITHIN = 0.06
"""While T stays this near its mean, one emissivity describes the gas to about as much. Beyond that it is a flame."""
_CHILLED = 0.01
"""A thermocouple that reads this much below the trend of the far positions is still in the target's cold layer."""


@dataclass(frozen=True)
class UndisturbedStretch:
    """The traverse's `rows` beyond any cold layer that the thermocouple shows. `weights` are shares of their length."""

    rows: np.ndarray
    s_m: Array
    weights: Array
    listed: Mapping[str, Array]
    positions: int

    def mean(self, name: str) -> Linear:
        """A column's mean over the length of the stretch."""
        return Linear(float(self.weights @ self.listed[name]), self._gradient(name, self.weights))

    def composition(self, pressure_Pa: float) -> Composition:
        """The mean composition."""
        x_co2, x_h2o, x_co = (self.mean(name).value for name in GASES)
        return Composition(x_co2, x_h2o, x_co, pressure_Pa)

    def tilt(self) -> Linear:
        """How much more the temperature rises across the stretch than is listed: zero, with its derivatives."""
        places = self.from_middle(self.s_m)
        return Linear(0.0, self._gradient("temperature_K", self.weights * places / (self.weights @ places**2)))

    def departure(self, name: str, s_m: Array) -> Array | float:
        """A column at these places, less its mean. Nearer the target than the stretch, its first value holds."""
        column = self.listed[name]
        return np.interp(s_m, self.s_m, column - self.weights @ column) if np.ptp(column) else 0.0

    def from_middle(self, s_m: Array) -> Array:
        """Places from -0.5 at the start of the stretch to 0.5 at its end."""
        return ((s_m - self.s_m[0]) / np.ptp(self.s_m)).clip(0.0, 1.0) - 0.5

    def _gradient(self, name: str, shares: Array) -> dict[str, Array]:
        gradient = np.zeros(self.positions)
        gradient[self.rows] = shares
        return {name: gradient}


def has_one_gas(traverse: Traverse) -> bool:
    """Whether the temperature is even enough for one emissivity to describe the traverse."""
    try:
        return len(uniform_stretch(traverse, ONE_GAS_WITHIN)) > 1
    except Undetermined:
        return False


def stretch_of(traverse: Traverse) -> UndisturbedStretch:
    """For a traverse that `has_one_gas`. Where it lists no composition, TYPICAL_GAS stands in."""
    rows = _beyond_the_chill(traverse, uniform_stretch(traverse, ONE_GAS_WITHIN))
    s_m = traverse.s_m[rows]
    cells_m = np.diff(np.concatenate((s_m[:1], (s_m[1:] + s_m[:-1]) / 2, s_m[-1:])))
    listed = {
        name: traverse.columns[name][rows] if name in traverse.columns else np.full(len(rows), TYPICAL_GAS.get(name, 0))
        for name in ("temperature_K", *GASES)
    }
    return UndisturbedStretch(rows, s_m, cells_m / cells_m.sum(), listed, len(traverse.s_m))


def _beyond_the_chill(traverse: Traverse, rows: np.ndarray) -> np.ndarray:
    """Where the listed temperature shows the cold layer, leaves out its tail too: the fit has a layer of its own."""
    far = rows[len(rows) // 2 :]
    if rows[0] == 0 or len(far) < 2:
        return rows
    s_m, temperature_K = traverse.s_m, traverse.temperature_K
    trend_K = np.polyval(np.polyfit(s_m[far], temperature_K[far], 1), s_m[rows])
    return rows[min(np.argmax(temperature_K[rows] > (1 - _CHILLED) * trend_K), len(rows) // 2) :]
