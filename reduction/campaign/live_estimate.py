"""A first look at k while a run is still going."""

import math

import numpy as np

from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ...physics.statistics import mean_and_error
from ...runfile.records import Header, Point
from ...runfile.sweeps import DIRECTION
from ..methods.grey.layer_method import Undetermined, layer_method, thinned
from ..traverse.assemble import assemble
from ..traverse.calibrated import Source, Traverse

_MOST_POSITIONS = 200
_LEAST_PLATEAU = 0.45
"""The share of the longest path over which k must be level. A real gas's k looks level over a shorter stretch."""
_MOST_DOUBT = 0.012
"""Of k, from the choice of the plateau and from the positions' scatter. The crest of a real gas's k leaves 3 %."""


def reading(header: Header, point: Point) -> tuple[float, float, float]:
    """A point's q in W/m2, its standard error, and the gas temperature as logged. NaN where there is none."""

    def mean(role: str, stated: float) -> tuple[float, float]:
        channel = header.channel(role)
        samples = point.samples.get(channel.name) if channel else None
        return mean_and_error(samples.value) if samples else (stated, math.nan)

    gas_K = mean("gas", header.conditions.get("temperature_K", math.nan))[0]
    if header.calibration is None:
        return math.nan, math.nan, gas_K
    volts, error = mean("radiometer", math.nan)
    body_K = mean("radiometer_body", header.conditions.get("probe_temperature_K", 300.0))[0]
    q = header.calibration.net_flux_W_m2(volts) + black_W_m2(body_K)
    return q, error / abs(header.calibration.sensitivity_V_per_W_m2), gas_K


class RunningK:
    """Eq. 6 on the points so far, with scatter as its only uncertainty and no drift or bead correction."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._rows: list[tuple[float, float, float, float]] = []
        self._direction: int | None = None
        self._passed: list[tuple[float, float, float, float]] = []

    def add(self, point: Point) -> None:
        if point.kind == "measure" and point.view == "cold":
            q, u_q, gas_K = reading(self._header, point)
            if math.isfinite(point.s_m + q) and gas_K > 0:
                self._add_row((point.s_m, q, u_q, gas_K), point.detail.get(DIRECTION))

    def _add_row(self, row: tuple[float, float, float, float], direction: int | None) -> None:
        """Of a sweep, one pass counts at a time: the lag sets two apart, but only shifts one along S.

        A stretch's samples rise with S, so their scatter is not their noise, and is left out.
        """
        if direction is None:
            self._rows.append(row)
            return
        if direction != self._direction:
            self._direction, self._passed = direction, []
        self._passed.append((row[0], row[1], 0.0, row[3]))
        if len(self._passed) >= len(self._rows):
            self._rows = self._passed

    def estimate(self) -> Measurement | None:
        """k in 1/m, or None until there is a clear plateau."""
        if len(self._rows) < 4:
            return None
        s_m, q, u_q, gas_K = np.array([self._rows[i] for i in thinned(np.arange(len(self._rows)), _MOST_POSITIONS)]).T
        scatter = Source("sample scatter", {"q_W_m2": np.nan_to_num(u_q)}, common=False)
        rows = Traverse({"s_m": s_m, "q_W_m2": q, "temperature_K": gas_K}, (scatter,))
        try:
            method = layer_method(assemble(rows), 0.25, None)
        except Undetermined:
            return None
        k, long_enough = method.k_per_m, method.boundary_layer_m <= (1 - _LEAST_PLATEAU) * s_m.max()
        doubt = math.hypot(*(u for name, u in k.budget if name != scatter.name))
        level = method.plateau and method.positions > 3 and long_enough and doubt < _MOST_DOUBT * k.value
        return k if level else None
