"""A first look at k while a run is still going."""

import math
from typing import NamedTuple

import numpy as np

from ...physics.measurement import Measurement
from ...physics.planck import black_W_m2
from ...physics.statistics import mean_and_error
from ...runfile.records import Header, Point
from ...runfile.sweeps import DIRECTION
from ..methods.grey.layer_method import Undetermined, layer_method, thinned
from ..traverse.assemble import assemble
from ..traverse.calibrated import Source, Traverse
from ..traverse.stated import SCATTER, TEMPERATURE_SCATTER

_MOST_POSITIONS = 200
_LEAST_PLATEAU = 0.45
"""The share of the longest path over which k must be level. A real gas's k looks level over a shorter stretch."""
_MOST_DOUBT = 0.012
"""Of k, from the choice of the plateau and from the positions' scatter. The crest of a real gas's k leaves 3 %."""


class PointReading(NamedTuple):
    """A point's means with their standard errors, as logged. NaN where there is none."""

    s_m: float
    q_W_m2: float
    u_q_W_m2: float
    gas_K: float
    u_gas_K: float


def reading(header: Header, point: Point) -> PointReading:
    """q by the run's own calibration, and the gas temperature."""

    def mean(role: str, stated: float) -> tuple[float, float]:
        channel = header.channel(role)
        samples = point.samples.get(channel.name) if channel else None
        return mean_and_error(samples.value) if samples else (stated, math.nan)

    gas = mean("gas", header.conditions.get("temperature_K", math.nan))
    if header.calibration is None:
        return PointReading(point.s_m, math.nan, math.nan, *gas)
    volts, error = mean("radiometer", math.nan)
    body_K = mean("radiometer_body", header.conditions.get("probe_temperature_K", 300.0))[0]
    q = header.calibration.net_flux_W_m2(volts) + black_W_m2(body_K)
    return PointReading(point.s_m, q, error / abs(header.calibration.sensitivity_V_per_W_m2), *gas)


class RunningK:
    """Eq. 6 on the points so far, with scatter as its only uncertainty and no drift or bead correction."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._rows: list[PointReading] = []
        self._direction: int | None = None
        self._passed: list[PointReading] = []

    def add(self, point: Point) -> None:
        if point.kind == "measure" and point.view == "cold":
            row = reading(self._header, point)
            if math.isfinite(row.s_m + row.q_W_m2) and row.gas_K > 0:
                self._add_row(row, point.detail.get(DIRECTION))

    def _add_row(self, row: PointReading, direction: int | None) -> None:
        """Of a sweep, one pass counts at a time: the lag sets two apart, but only shifts one along S.

        A stretch's samples rise with S, so their scatter is not their noise, and is left out.
        """
        if direction is None:
            self._rows.append(row)
            return
        if direction != self._direction:
            self._direction, self._passed = direction, []
        self._passed.append(row._replace(u_q_W_m2=0.0, u_gas_K=0.0))
        if len(self._passed) >= len(self._rows):
            self._rows = self._passed

    def estimate(self) -> Measurement | None:
        """k in 1/m, or None until there is a clear plateau."""
        if len(self._rows) < 4:
            return None
        picked = thinned(np.arange(len(self._rows)), _MOST_POSITIONS)
        s_m, q, u_q, gas_K, u_gas_K = np.array([self._rows[index] for index in picked]).T
        scatters = (
            Source(SCATTER, {"q_W_m2": np.nan_to_num(u_q)}, common=False),
            Source(TEMPERATURE_SCATTER, {"temperature_K": np.nan_to_num(u_gas_K)}, common=False),
        )
        rows = Traverse({"s_m": s_m, "q_W_m2": q, "temperature_K": gas_K}, scatters)
        try:
            method = layer_method(assemble(rows), 0.25, None)
        except Undetermined:
            return None
        k, long_enough = method.k_per_m, method.boundary_layer_m <= (1 - _LEAST_PLATEAU) * s_m.max()
        doubt = math.hypot(*(u for name, u in k.budget if name not in (SCATTER, TEMPERATURE_SCATTER)))
        level = method.plateau and method.positions > 3 and long_enough and doubt < _MOST_DOUBT * k.value
        return k if level else None
